"""The schematic: each part once, by its label, and zones that stand out."""

import re
import signal

from playwright.sync_api import expect

from controller.site.examples import find_site
from controller.site.load import load_site
from controller.web.console.schematic import schematic_of
from tests.support.browser import PHONE
from tests.support.console import MARKUP
from tests.support.processes import TOKEN
from tests.support.sites import ROOT

# For each network at each width: the parts that it draws, and those whose symbol a pipe runs through.
LAID_OUT = """async (drawing) => {
    const { networksOf, namesOn } = await import("/console/network.js");
    const { layOut } = await import("/console/layout.js");
    const shape = () => ({ isLarge: true, depth: 58 });
    return [330, 1080].map((room) => {
        const layouts = networksOf(drawing).map((network) => layOut(network, room, shape));
        const tiled = (layout) => layout.banks.flatMap(({ node }) => node.branches.flatMap(namesOn));
        const struck = layouts.flatMap(({ pipes, nodes }) => pipes.flatMap(({ d }) => {
            const path = document.createElementNS("http://www.w3.org/2000/svg", "path");
            path.setAttribute("d", d);
            const points = Array.from({ length: path.getTotalLength() / 12 }, (_, i) => path.getPointAtLength(12 * i));
            return nodes.filter(({ at: [x, y] }) => points.some((point) => Math.hypot(point.x - x, point.y - y) < 11));
        }));
        return {
            parts: layouts.flatMap((layout) => [...layout.nodes.map(({ node }) => node.part), ...tiled(layout)]).sort(),
            struck: struck.map(({ node }) => node.part),
            fits: layouts.every(({ size }) => 0.85 * size[0] <= room),
        };
    });
}"""


def names_on(path):
    return {name for item in path["items"] for name in ([item["part"]] if "part" in item else names_in(item))}


def names_in(split):
    return {name for branch in split["branches"] for name in names_on(branch)}


def test_every_example_is_laid_out_with_each_part_once(tab):
    for path in sorted((ROOT / "config").glob("*.yaml")):
        drawing = schematic_of(load_site(find_site(path.stem))).drawing
        parts = sorted({name for circuit in drawing["circuits"] for name in names_on(circuit)})
        assert tab.page.evaluate(LAID_OUT, drawing) == [{"parts": parts, "struck": [], "fits": True}] * 2, path.stem


def test_a_part_on_three_paths_is_drawn_once_and_a_damper_has_its_label(stoker, browse):
    device = load_site(find_site("solar-air")).points["office_md1"].device
    run = stoker.supervisor("solar-air", "--emulate", f"--set=devices.{device}.points.office_md1.label={MARKUP}")
    tab = browse(f"{run.url}/#token={TOKEN}", reduced_motion="reduce", **PHONE)
    page = tab.page
    expect(page.locator("[data-part=office_bed]")).to_have_count(1)
    page.get_by_role("button", name=MARKUP, exact=True).tap()
    expect(page.locator("dialog h2")).to_have_text(MARKUP)
    expect(page.locator("dialog [data-point=office_md1]")).to_be_visible()
    assert (tab.scrolls_sideways(), tab.errors) == (False, [])


def test_zones_with_no_reading_or_off_target_are_marked_and_come_first(stoker, browse):
    cold = "--set=plant.components.room_4c.initial=3 degC"
    run = stoker.supervisor("hybrid-hydronic", "--emulate", cold, "--fault=room_3b_temp:open")
    page = browse(f"{run.url}/#token={TOKEN}", reduced_motion="reduce", **PHONE).page
    zones = page.locator(".zone[data-part^=room]")
    expect(zones.nth(0)).to_contain_text(re.compile("Room 3b.*no reading"))
    expect(zones.nth(1)).to_contain_text(re.compile(r"Room 4c.*1\d[.\d]*\sK too cold"))
    expect(zones.nth(1).locator(".marker")).to_be_visible()
    expect(zones.last.locator(".marker")).to_have_count(0)
    expect(page.get_by_label("Today", exact=True)).to_contain_text(re.compile(r"Cost[\d.]+ CAD"))
    zones.nth(1).tap()
    expect(page.locator("dialog [data-point=room_4c_temp]")).to_be_visible()


def test_a_parts_dialog_says_that_its_values_are_old(plant, browse):
    page = browse(f"{plant.url}/#token={TOKEN}", reduced_motion="reduce", **PHONE).page
    dialog = page.locator("dialog")
    page.locator("[data-part=gas_boiler]").tap()
    expect(dialog.locator(".rows")).to_have_css("opacity", "1")
    plant.popen.send_signal(signal.SIGSTOP)
    try:
        expect(dialog.get_by_role("alert")).to_contain_text(re.compile(r"Connection lost.*What you see is \d+ s old"))
        expect(dialog.locator(".rows")).to_have_css("opacity", "0.5")
    finally:
        plant.popen.send_signal(signal.SIGCONT)
    expect(dialog.get_by_role("alert")).to_have_count(0)
    expect(dialog.locator(".rows")).to_have_css("opacity", "1")
