"""Reading the planner's page in a browser."""

from datetime import UTC, datetime

HOSTILE = "</script><img src=x onerror=alert(1)><!-- <b>{}</b> &amp; 선반"

_CUT_OFF = """() => [...document.querySelectorAll("html, main *")]
    .filter(node => node.scrollWidth > node.clientWidth + 1 && node.clientWidth)
    .filter(node => node instanceof HTMLElement)
    .filter(node => !node.matches("select, input") && !node.querySelector(":scope > #shop"))
    .map(node => node.outerHTML.slice(0, 120))"""


def rows(page, selector):
    script = (
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim().replace(/\\s+/g, ' ')))"
    )
    return page.eval_on_selector_all(f"{selector} tr:has(td)", script)


def cut_off(page):
    """The elements whose content is wider than they are. Only the drawing of the shop may scroll sideways."""
    return page.evaluate(_CUT_OFF)


def drawn_range(page):
    page.evaluate("() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.get_attribute("#gantt", "data-range")


def chart_point(page, left, row, moment):
    """Where a row and a moment of March 2047 lie on the canvas, whose names take `left` pixels."""
    ends = [text.split() for text in drawn_range(page).split(" to ")]
    first, last = (
        datetime(2047, 3, int(day), int(time[:2]), int(time[3:]), tzinfo=UTC) for _, day, *_, time in ends
    )
    width = page.locator("canvas").bounding_box()["width"]
    return {"x": left + (width - left) * ((moment - first) / (last - first)), "y": 38 + 24 * row}
