from tests.calibration.village import SENSORS, model, write_village


def test_the_report_draws_and_shows_names_as_text(tmp_path, wodnik, browser):
    evil, out = "<img src=x onerror=alert(1)>", tmp_path / "out"
    sensors = SENSORS.replace("P_C3", evil).replace("P_A1", "=1+1")
    wodnik(
        "calibrate", *write_village(tmp_path, model(90), hours=30, sensors=sensors), "--out", out
    )
    assert "\ndatum,'=1+1," in (out / "parameters.csv").read_text()
    browser.open(out / "report.html")
    drawn = [browser.scroll_to(number) for number in range(browser.count(".chart"))]
    assert "more friction" in drawn[0]
    assert any("computed (m)" in texts for texts in drawn)
    assert evil in browser.evaluate("document.querySelector('main').innerText")
    assert browser.count("img") == 0
    assert not browser.complaints
