"""What a reader does on the page, and sees there."""

NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
MIDDLE_PIXEL = """(map) => {
    const copy = new OffscreenCanvas(1, 1).getContext("2d");
    copy.drawImage(map, -Math.floor(map.width / 2), -Math.floor(map.height / 2));
    return [...copy.getImageData(0, 0, 1, 1).data];
}"""


def find(page, node):
    """Choose a node by name, which also brings it to the middle of the map."""
    page.get_by_label("Find a node").fill(node)
    page.keyboard.press("Enter")
    page.evaluate(NEXT_FRAME)


def fact(page, name):
    """A line of the chosen node's panel."""
    return page.locator(f"#node-facts dt:text-is('{name}') + dd")


def tile(page, name):
    return page.locator(f"#tiles dt:text-is('{name}') + dd")


def middle_of_map(page):
    box = page.locator("#surface").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def middle_colour(page):
    """The strongest of red, green and blue in the middle of the map; None if nothing is there."""
    page.evaluate(NEXT_FRAME)
    *colour, opacity = page.locator("#map").evaluate(MIDDLE_PIXEL)
    return ("red", "green", "blue")[colour.index(max(colour))] if opacity else None
