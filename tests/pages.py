"""Reading the planner's page in a browser."""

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
