"""What a report shows in a browser."""


def shown_figures(page):
    figures = page.locator("figure").all()
    assert all(100 < figure.locator("svg").bounding_box()["height"] < 900 for figure in figures)
    return [figure.get_attribute("id") for figure in figures]
