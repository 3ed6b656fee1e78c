// Sign in and out, where the service has users.

import { post, request, whyNot } from "../api.js";
import { h } from "../dom.js";
import { state, update } from "../state.js";

let refusal = null;

export const mustSignIn = () => state.session?.role === null;

async function submitted(event) {
  event.preventDefault();
  try {
    await post("session", Object.fromEntries(new FormData(event.target)));
    location.reload();
  } catch (error) {
    refusal = whyNot(error);
    update();
  }
}

export function signIn() {
  const field = (title, props) => h("label", { key: title }, title, h("input", { required: true, ...props }));
  return h(
    "form.card",
    { onsubmit: submitted },
    h("h2", null, "Sign in"),
    h("p.faint", null, "Until you do, this screen shows no alarms."),
    field("Name", { name: "name", autocomplete: "username", autocapitalize: "none", autofocus: true }),
    field("Password", { name: "password", type: "password", autocomplete: "current-password" }),
    refusal && h("p.flag", { key: "refusal", role: "alert" }, refusal),
    h("button.primary", null, "Sign in"),
  );
}

export function signOut() {
  const { name, role } = state.session;
  const onclick = () =>
    request("session", { method: "DELETE" }).then(
      () => location.reload(),
      (error) => update({ notice: `Could not sign out. ${whyNot(error)}` }),
    );
  return name && h("button.quiet.user", { key: "user", title: `Signed in as ${role}`, onclick }, h("strong", null, name), "Sign out");
}
