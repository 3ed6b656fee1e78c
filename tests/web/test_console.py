"""The console in Chromium, on a real server, over a loop on the test's clock."""

import csv
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from tests.hamlet import MODEL, write_site
from tests.runtime.rig import GRACE, Rig, at
from tests.runtime.test_views import LOW, SENSORS, P, Served
from tests.web.test_access import OPERATOR, USERS, VIEWER
from tests.web.test_upload import CSV
from wodnik import Reading, load_site
from wodnik.alarms.diagnosis import Cause, Diagnosis, Explanation
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.store import open_store

MARKUP = "<img src=x onerror=alert(1)>"
AS_AN_ID = "<img/src=''onerror=alert(1)>"  # which EPANET wants without spaces
PLACES = "[COORDINATES]\nR1 0 0\nJ1 1 0\nJ2 2 0\nJ3 3 0\n40 4 0\nT1 2 1\n"
SETTINGS = 'timezone = "Europe/Warsaw"\n[forecast]\nhorizon = "2h"'
# The share of the map's pixels that are of this colour.
SHARE_OF = """(name) => {
    const canvas = document.querySelector("canvas"), style = getComputedStyle(canvas);
    const wanted = parseInt(style.getPropertyValue(name).slice(1), 16);
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4) count += (data[i] << 16 | data[i + 1] << 8 | data[i + 2]) === wanted;
    return 4 * count / data.length;
}"""  # noqa: E501


@pytest.fixture
def launch(tmp_path, browser):
    """Start a twin and open its console, which must complain of nothing and ask no other host."""
    with ExitStack() as stack:
        store = stack.enter_context(open_store(tmp_path / "data"))

        def launch(settings=SETTINGS, sensors=SENSORS, model=MODEL + PLACES, steps=3, **options):
            site = load_site(write_site(tmp_path, settings, sensors, model))
            rig = stack.enter_context(closing(Rig(site, store, looks_ahead=True)))
            server = stack.enter_context(ExitStack())
            twin = Served(rig, server.enter_context(rig.serving(**options)))
            twin.stop_serving = server.close
            twin.play(range(steps))
            browser.page.goto(twin.url)
            stack.callback(check, twin.url)
            return twin

        def check(url):
            assert browser.complaints == []
            assert [asked for asked in browser.requests if not asked.startswith(f"{url}/")] == []
            browser.page.close()

        yield launch


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def find(page, name):
    page.get_by_role("combobox", name="Find").fill(name)
    page.keyboard.press("Enter")


def test_the_map_draws_and_follows_the_twin_through_time(launch, browser):
    twin, page = launch(), browser.page
    stamp, readout = page.locator(".stamp"), page.locator(".readout")
    expect(stamp).to_have_text("As of01:10")  # in Warsaw, though the browser is in Tokyo
    expect(page.locator(".condition")).to_have_text("No alarms")
    assert 0.9 < page.evaluate(SHARE_OF, "--sheet") < 0.998
    assert page.evaluate(SHARE_OF, "--abnormal") == page.evaluate(SHARE_OF, "--high") == 0

    page.keyboard.press("/")
    page.keyboard.type("1+1\n")
    expect(readout).to_contain_text("Measured3.40 bar")
    expect(page.locator(".legendtext")).to_have_text(["tolerance", "modelled", "measured"])
    twin.play([3], pressure=3.45)
    expect(readout).to_contain_text("Measured3.45 bar")
    button(page, "US").click()
    expect(readout).to_contain_text("Measured50.0 psi")  # 14.504 to the bar

    for layer, legend in [("Velocity", "ft/s"), ("Source", "R1"), ("Deviation", "tolerance")]:
        page.get_by_role("group", name="Colour by").get_by_text(layer).click()
        expect(page.locator(".map-key")).to_contain_text(legend)
    slider = page.get_by_role("slider")
    slider.press("ArrowLeft")
    expect(stamp).to_have_text("Past01:10, 5 min ago")
    slider.press("End")
    expect(stamp).to_contain_text("Forecast03:15, in 2 h")
    button(page, "Back to now").click()
    expect(stamp).to_have_text("As of01:15")

    page.get_by_role("link", name="Tanks and zones").click()
    expect(page.locator(".tank")).to_contain_text("10.0 ft")
    page.get_by_role("link", name="Sensors").click()
    expect(page.locator("tbody tr")).to_have_count(2)
    assert browser.requests.count(f"{twin.url}/") == 1  # it was never reloaded


def test_the_map_is_worked_by_mouse_and_by_keyboard(launch, browser):
    launch(steps=1)
    page, title = browser.page, browser.page.locator(".detail h2")
    expect(page.locator(".stamp")).to_contain_text("As of")
    box = page.locator("canvas").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    step = (box["width"] - 2 * 44) / 4  # from one node to the next; J2 is half of it below
    page.mouse.click(x - step, y + step / 2)
    expect(title).to_have_text("Junction J1")
    page.mouse.move(x, y + 100)
    page.mouse.down()
    page.mouse.move(x - step, y + 100 - step / 2, steps=3)
    page.mouse.up()
    page.keyboard.press("Enter")
    expect(title).to_have_text("Junction J3")
    for key in [*["ArrowRight"] * round(step / 60), "+", "Enter"]:
        page.keyboard.press(key)
    expect(title).to_have_text("Junction 40")


def test_an_alarm_leads_to_its_place_and_is_acknowledged_and_shelved(launch, browser):
    twin, page = launch(), browser.page
    twin.play(range(3, 8), pressure=LOW)
    [alarm] = twin.get("alarms")
    expect(page).to_have_title("1 alarm · hamlet")
    page.locator(".alarm .summary").click()
    expect(page.locator(".detail h2")).to_have_text("Junction 40")
    page.wait_for_function(f"({SHARE_OF})('--{alarm['severity']}') > 0")

    button(page, "Acknowledge").click()
    page.get_by_label("Your name").fill("night shift")
    page.keyboard.press("Enter")
    expect(page.locator(".alarm")).to_contain_text("acknowledged")
    button(page, "Shelve…").click()
    page.get_by_label("Note").fill("crew sent")
    button(page, "Shelve").click()
    expect(page.locator(".condition")).to_have_text("No alarms · 1 shelved")
    done = [(e["action"], e["who"]) for e in twin.get(f"alarms/{alarm['id']}/trail") if e["who"]]
    assert done == [("acknowledged", "night shift"), ("shelved", "night shift")]
    page.get_by_role("link", name="Alarm log").click()
    expect(page.locator("#page")).to_contain_text("Until 02:36. crew sent")


def test_a_source_shutdown_is_run_and_read_beside_the_baseline(launch, browser):
    launch(steps=1)
    page = browser.page
    page.get_by_role("link", name="What if").click()
    expect(page.locator(".order h2")).to_have_text("What if source R1 is shut down?")
    find(page, "T1")
    expect(page.locator(".order h2")).to_have_text("What if tank T1 is taken out of service?")
    page.locator("canvas").press("0")
    box = page.locator("canvas").bounding_box()
    step = (box["width"] - 2 * 44) / 4
    page.mouse.click(box["x"] + 44, box["y"] + box["height"] / 2 + step / 2)
    page.get_by_label("Starts in").fill("1")
    page.get_by_label("Lasts").fill("20")
    button(page, "Run").click()
    expect(page.locator(".answer h2")).to_have_text("R1 shut for 20 h")
    # The tank has 2.55 m over 314 m² to give, and gains 18 m³ in the hour before 02:00. From
    # then on 54 m³ an hour are drawn, for 15.2 hours.
    tank = page.get_by_role("row").filter(has_text="Tank T1").get_by_role("cell")
    expect(tank.nth(1)).to_contain_text("empty at 17:")
    expect(tank.nth(2)).to_contain_text("down to")
    _, lost, usual = (
        page.get_by_role("row", name="Water not served").all_inner_texts()[0].split("\t")
    )
    assert (float(lost.split()[0]), usual) == (pytest.approx(20 * 54 - 819, abs=25), "0 m³")
    expect(page.locator(".legendtext")).to_have_text(["baseline", "what if"])


def test_names_stay_text_and_a_model_without_coordinates_is_laid_out(launch, browser):
    model = MODEL.replace("T1", AS_AN_ID).replace("J3", P)
    sensors = f"tag,quantity,element,unit\n{P},pressure,40,bar\n{MARKUP},level,{AS_AN_ID},ft\n"
    launch(f'name = "{MARKUP}"', sensors, model, steps=1)
    page = browser.page
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".schematic")).to_be_visible()
    find(page, "<img")
    expect(page.locator(".detail h2")).to_have_text(f"Tank {AS_AN_ID}")
    expect(page.locator(".detail .heading p")).to_have_text(MARKUP)
    expect(page.locator(".chart .main-svg").first).to_be_visible()
    for view, column in [("Map", "id"), ("Sensors", "tag")]:
        page.get_by_role("link", name=view, exact=True).click()
        with page.expect_download() as download:
            page.locator("#toolbar" if view == "Map" else "#page").get_by_text("CSV").click()
        with download.value.path().open(encoding="utf-8") as file:
            assert f"'{P}" in [row[column] for row in csv.DictReader(file)]
    page.get_by_role("link", name="Tanks and zones").click()
    expect(page.locator(".tank .name")).to_have_text(AS_AN_ID)
    assert browser.count("img") == 1  # the logo


def test_readings_that_wait_for_their_step_are_not_called_missing(launch, browser):
    twin, banner = launch(steps=0), browser.page.locator("#banner")
    twin.rig.run_until(GRACE)
    expect(banner).to_contain_text("No sensor is reporting")
    twin.rig.store.add_readings([Reading("p", at(0.5), 35.0)])
    expect(banner).to_contain_text("They count from the next step, just after 01:05.")


def test_old_data_and_a_lost_connection_cannot_be_missed(launch, browser):
    twin, page = launch(steps=1), browser.page
    banner = page.locator("#banner")
    expect(page.locator(".condition")).to_have_text("No alarms")
    twin.rig.has_broker = False
    expect(banner).to_contain_text("No telemetry")
    twin.rig.now = at(12)
    expect(banner).to_contain_text("Stale dataThe twin's last step was 1 h ago.")
    expect(page.locator(".condition")).to_have_text("State unknown")
    assert browser.complaints == []
    twin.stop_serving()
    expect(banner).to_contain_text("Connection lost")
    page.close()
    browser.complaints.clear()  # of the requests that found no one


def test_a_diagnosis_is_on_the_map_and_one_click_from_a_what_if(launch, browser):
    twin, page = launch(), browser.page
    twin.play(range(3, 8), pressure=LOW)
    diagnosis = Diagnosis(
        explanations=(
            Explanation(cause=Cause.LEAK, element="P3", size=0.005, probability=0.7),
            Explanation(cause=Cause.SENSOR, element=P, size=-0.6, probability=0.25),
        ),
        area=("P3", "gone"),
        length=100,
        summary="Perhaps a leak.",
    )
    tables = AlarmTables(twin.rig.store)
    [record] = tables.active()
    tables.save(replace(record, alarm=replace(record.alarm, diagnosis=diagnosis)), unreported=False)
    told = twin.get("alarms")[0]["diagnosis"]
    assert [(e["size"], e["unit"]) for e in told["explanations"]] == [(5, "L/s"), (-0.6, "bar")]
    assert (told["area"], twin.table("alarms")[0]["diagnosis"]) == (["P3"], "Perhaps a leak.")

    page.reload()
    page.locator(".alarm .summary").click()
    expect(page.locator(".diagnosis")).to_contain_text("Perhaps a leak.")
    expect(page.locator(".diagnosis li")).to_have_text(
        ["ALeak of 5.0 L/s near pipe P370 %What if", f"B{P} reads 0.60 bar too low25 %"]
    )
    expect(page.locator(".map-key")).to_contain_text("search area")
    page.get_by_role("button", name="What if: Leak").click()
    expect(page.locator(".answer h2")).to_have_text("Burst at P3 for 24 h")
    [run] = twin.get("scenarios")
    lost = twin.get(f"scenarios/{run['id']}")["summary"]["lost_m3"]
    assert lost == pytest.approx(5 * 3.6 * 24, rel=0.02)  # V1 holds the pressure
    assert (
        twin.ask("scenarios", {"hours": 1, "action": [told["explanations"][0]["action"]]})[0] == 202
    )


def test_a_viewer_only_looks_and_an_operator_signs_what_they_do(launch, browser):
    twin, page = launch(users=USERS), browser.page
    twin.play(range(3, 8), pressure=LOW)

    def sign_in(name, password):
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(password)
        button(page, "Sign in").click()

    expect(page).to_have_title("Signed out · Wodnik")
    sign_in(VIEWER[0], "a wrong one")
    expect(page.locator("#gate")).to_contain_text("The name or the password is wrong.")
    assert ["401" in complaint for complaint in browser.complaints] == [True]
    sign_in(*VIEWER)
    expect(page.locator(".alarm")).to_be_visible()
    assert button(page, "Acknowledge").count() == 0
    page.get_by_role("button", name="Sign out").click()
    sign_in(*OPERATOR)
    browser.complaints.clear()  # a poll may have crossed the signing out
    button(page, "Acknowledge").click()
    expect(page.locator(".alarm")).to_contain_text("acknowledged")
    page.get_by_role("link", name="Sensors").click()
    with page.expect_file_chooser() as chooser:
        button(page, "Upload readings…").click()
    chooser.value.set_files({"name": "logger.csv", "mimeType": "text/csv", "buffer": CSV})
    expect(page.locator("#page")).to_contain_text("Stored 2 readings from 01:10 to 01:15.")
    page.get_by_role("link", name="Alarm log").click()
    expect(page.get_by_role("row").filter(has_text=OPERATOR[0])).to_have_count(2)
