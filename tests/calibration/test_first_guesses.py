import pytest

from tests.calibration.village import model
from wodnik.calibration.ageing import Material, Water, aged_roughness
from wodnik.calibration.groups import first_guesses
from wodnik.calibration.pipe_register import PipeRecord, read_pipes
from wodnik.network.load import load_network
from wodnik.toolkit.codes import Node
from wodnik.toolkit.project import Project
from wodnik_connectors.errors import InputError

CORROSIVE = Water(7.28, 184.0)


def network_of(folder, text=None):
    (folder / "village.inp").write_text(text or model())
    return load_network(folder / "village.inp")


@pytest.mark.parametrize(
    ("ph", "alkalinity", "langelier", "ryznar"),
    [(7.54, 217.0, 0.11, 7.32), (7.74, 244.5, 0.41, 6.92), (7.28, 184.0, -0.29, 7.86)],
)
def test_the_corrosion_table_of_rzeszow(ph, alkalinity, langelier, ryznar):
    water = Water(ph, alkalinity)
    assert (water.langelier, water.ryznar) == pytest.approx((langelier, ryznar), abs=0.011)
    assert water.is_corrosive


@pytest.mark.parametrize(
    ("material", "diameter", "water", "millimetres"),
    [
        (Material.CAST_IRON, 0.2, CORROSIVE, 0.6 + 0.23 * 40),
        (Material.STEEL, 0.4, CORROSIVE, 0.4 + 0.2 * 40),
        (Material.STEEL, 0.2, Water(8.2, 250), 0.4 + 0.03 * 40),
        (Material.CAST_IRON, 0.15, None, 0.3 + 0.340 * 40),
        (Material.CAST_IRON, 0.5, None, 0.3 + 0.228 * 40),
        (Material.STEEL, 0.6, None, 0.3 + 0.197 * 40),
    ],
)
def test_the_ageing_laws(material, diameter, water, millimetres):
    aged = aged_roughness(material, diameter=diameter, age=40, water=water)
    assert aged == pytest.approx(millimetres / 1000)


@pytest.mark.parametrize("formula", ["H-W", "C-M"])
def test_a_first_guess_loses_as_much_head_in_any_formula(tmp_path, formula):
    def pipe(roughness, formula):
        return (
            f"[JUNCTIONS]\nJ 0 15.7\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 1000 200 {roughness}\n"
            f"[OPTIONS]\nUnits LPS\nHeadloss {formula}\n"
        )

    def loss(text):
        with Project(text) as project:
            project.call("openH")
            project.call("initH", 0)
            project.solve()
            return 50 - project.node(0, Node.HEAD)

    register = {0: PipeRecord(Material.CAST_IRON, 40)}
    [guess] = first_guesses(network_of(tmp_path, pipe(1, formula)), register, CORROSIVE)
    assert loss(pipe(guess, formula)) == pytest.approx(loss(pipe(9.8, "D-W")), rel=0.02)


def test_a_register_as_a_utility_keeps_it(tmp_path):
    network, table = network_of(tmp_path), tmp_path / "pipes.csv"
    rows = ["ID;Material;Laid", "A0A1;Żeliwo;1965", "A1A2;PE100;", "A2A3;ductile iron;2001-05-04"]
    table.write_text("\r\n".join([*rows, "B0B1;wood;1890", "elsewhere;CI;1950"]), "utf-8-sig")
    register, notes = read_pipes(table, network, 2025)
    assert {network.links.ids[link]: record for link, record in register.items()} == {
        "A0A1": (Material.CAST_IRON, 60),
        "A1A2": (Material.PLASTIC, None),
        "A2A3": (Material.DUCTILE_IRON, 24),
        "B0B1": (None, 135),
    }
    assert "elsewhere" in notes[0]
    assert "wood" in notes[1]


@pytest.mark.parametrize(("heading", "age"), [("Date Laid", 60), ("Commissioned", None)])
def test_ages_are_read_or_said_to_be_missing(tmp_path, heading, age):
    (table := tmp_path / "pipes.csv").write_text(f"Asset ID;Material;{heading}\nA0A1;CI;04/05/1965")
    register, notes = read_pipes(table, network_of(tmp_path), 2025)
    assert [record.age for record in register.values()] == [age]
    assert ["no pipe has a year" in note for note in notes] == [True] * (age is None)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("A0A1,CI,old", 'row 2: year "old" must be like 1965'),
        ("A0A1,CI,1950\nA0A1,PE,1999", 'row 3: "A0A1" is on an earlier row too'),
        ("P1,CI,1950", "none of its pipes is in village.inp"),
    ],
)
def test_a_mistake_in_the_register_is_named(tmp_path, rows, said):
    (table := tmp_path / "pipes.csv").write_text(f"pipe,material,year\n{rows}\n")
    with pytest.raises(InputError, match=said):
        read_pipes(table, network_of(tmp_path), 2025)
