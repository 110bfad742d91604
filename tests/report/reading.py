"""What a reader does in the report."""


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def rows(page):
    return texts(page, "#changes td:first-child")


def press(page, row, name):
    page.locator("#changes tbody tr").nth(row).get_by_text(name, exact=True).click()


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_text(f"Download {name}").click()
    started.value.save_as(folder / f"{name}.csv")
    return folder / f"{name}.csv"
