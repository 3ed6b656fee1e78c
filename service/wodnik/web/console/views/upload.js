// Hand the twin a file of readings that it has missed.

import { request, url, whyNot } from "../api.js";
import { h } from "../dom.js";
import { counted, when, withLocalTimes } from "../format.js";
import { mayOperate, state, update } from "../state.js";
import { flagged } from "./widgets.js";

const PATIENCE = 1_500_000; // ms, as long as the service allows

async function send({ target }) {
  const [file] = target.files;
  update({ upload: { isBusy: true, text: `Taking in ${file.name}…` } });
  try {
    const options = { method: "POST", type: "application/octet-stream", body: file, patience: PATIENCE };
    const { readings, first, last, notes } = await request(url("readings", { name: file.name }), options);
    const stored = `Stored ${counted(readings, "reading")} from ${when(first)} to ${when(last)}. The twin corrects its history for those that are new.`;
    update({ upload: { text: [stored, ...notes].join(" ") } });
  } catch (error) {
    update({ upload: { isRefused: true, text: whyNot(error) } });
  }
  target.value = "";
}

export const uploadButton = () =>
  mayOperate() && [
    h("input", { type: "file", hidden: true, onchange: send }),
    h("button", { disabled: state.upload?.isBusy, onclick: ({ target }) => target.previousSibling.click() }, "Upload readings…"),
  ];

export const uploadNews = () =>
  state.upload && h("p.footnote", { key: "upload", role: "status" }, flagged(withLocalTimes(state.upload.text), state.upload.isRefused));
