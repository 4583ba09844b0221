"""The page, driven in a real Chromium."""

import json
import re
import shutil
from urllib.parse import parse_qsl, urlsplit

import pytest

from events.record.bundles.seals import generate_keys
from projections.reports.catalogue import OPTIONS, REPORTS
from tests.debugging.recorded import FACILITATION, LEGS, further
from tests.support.cli import boxreplay
from tests.support.days import CALL, CONNECT, HIGH, PUT, day
from tests.support.stores import edit
from tests.viewer.support import COMMANDS, DATE, HOSTILE, PATIENCE_S, WEEK, recorded, viewing

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on PATH")
QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]


@pytest.fixture(scope="module")
def tab():
    """One for all the tests, since a new one costs more than most of them do."""
    expect.set_options(timeout=PATIENCE_S * 1000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=[f"--disable-{each}" for each in QUIET])
        tab = browser.new_page(viewport={"width": 1280, "height": 800})
        tab.set_default_timeout(PATIENCE_S * 1000)
        yield tab
        browser.close()


@pytest.fixture
def page(tab):
    """A script error, a dialog or a breach of the content policy fails the test."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "dialog": lambda dialog: (faults.append(dialog.message), dialog.dismiss()),
        "console": lambda message: "Failed to load resource" in message.text or faults.append(message.text),
    }
    for name, listener in listeners.items():
        tab.on(name, listener)
    yield tab
    tab.unroute_all(behavior="ignoreErrors")
    for name, listener in listeners.items():
        tab.remove_listener(name, listener)
    assert faults == []


def visit(page, client, view):
    page.goto(str(client.base_url.join(view if view.startswith("/") else f"/days/{DATE}/{view}")))


def at_seq(page, seq):
    expect(page.locator(".book")).to_have_attribute("data-seq", str(seq))
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")
    expect(page).to_have_url(re.compile(rf"[?&]seq={seq}(&|$)"))


def query(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def enter(control, text):
    control.fill(text)
    control.press("Enter")


def queues(page, side):
    """Each price's size and resting orders as the ladder shows them, from the top."""
    return page.eval_on_selector_all(
        f".ladder tr:has(.queue.{side} .resting)",
        """(rows, side) => rows.map((row) => [
            row.querySelector(".price span").innerText,
            Number(row.querySelector(`.size.${side}`).innerText),
            [...row.querySelectorAll(`.queue.${side} .resting`)].map(
                (chip) => [chip.querySelector(".ref").textContent, Number(chip.querySelector(".qty").innerText)]),
        ])""",
        side,
    )


def test_from_the_list_of_days_scrub_to_a_pip_and_read_its_allocation(page, client):
    visit(page, client, "/")
    expect(page.get_by_role("row").last).to_contain_text(re.compile("Verified.*Unsealed.*No findings"))
    page.get_by_role("link", name=DATE).click()
    at_seq(page, 38)
    slider = page.get_by_role("slider", name="Time")
    # The day runs for 300 seconds, so this is 60.03 seconds in.
    slider.fill("2001")
    at_seq(page, 26)
    slider.press("ArrowLeft")
    at_seq(page, 25)
    expect(region(page, "Under way")).to_contain_text(re.compile("PIP running.*Auction price2.06.*BD2:j"))
    expect(region(page, "Under way")).not_to_contain_text("MM2:k")
    page.get_by_role("link", name="See its allocation").click()
    expect(page.locator(".level strong")).to_have_text(["2.06", "2.07", "2.08"])
    fills = ["OFP:g 10", "BD1:i 10", "OFP:g 15", "BD2:j 15", "OFP:g 20", "MM2:k 30 of 60"]
    expect(page.locator(".fills li")).to_have_text([re.compile(f"{each}$") for each in fills])
    expect(page.locator(".level").last).to_contain_text("40% of 50")
    whole = page.locator(".track").first.bounding_box()["width"]
    drawn = [round(100 * block.bounding_box()["width"] / whole) for block in page.locator(".track .block").all()]
    assert drawn == [10, 10, 15, 15, 20, 30]


def test_the_ladder_shows_what_the_state_command_prints(page, client, viewed_store):
    visit(page, client, f"market?series={CALL}")
    for seq in (26, 29, 22, 31):
        enter(page.get_by_label("Seq", exact=True), str(seq))
        at_seq(page, seq)
        printed = boxreplay("state", "--store", viewed_store, "--seq", seq, "--series", CALL, "--json")
        state = json.loads(printed.stdout)
        series = state["series"][0]
        for side, levels in (("sell", series["asks"][::-1]), ("buy", series["bids"])):
            assert levels
            assert queues(page, side) == [
                [level["price"], level["qty"], [[order["order"], order["qty"]] for order in level["orders"]]]
                for level in levels
            ]
        expect(region(page, "Ladder")).to_contain_text(f"NBB{series['nbb']}NBO{series['nbo']}")
        expect(region(page, "Ladder")).to_contain_text(state["state_hash"][:12])


def test_keys_reach_a_gdo_with_its_shelved_quote_and_then_its_exposure(page, client):
    visit(page, client, f"market?series={CALL}&at=10:00:02")
    at_seq(page, 20)
    for key, seq in [("p", 23), ("t", 27), ("End", 39), ("PageUp", 38), ("Shift+G", 28), ("Shift+ArrowRight", 29)]:
        page.keyboard.press(key)
        at_seq(page, seq)
    chips = page.locator('.ladder [data-price="2.10"] .chip')
    expect(chips).to_have_text(["ExposedOFP:d8C", "GDOMM1#gdo20", "ShelvedMM1#quote20"])
    expect(region(page, "Tape").locator('[aria-current="true"]')).to_contain_text("release_directed")
    page.keyboard.press("p")
    expect(page.get_by_text("No later PIP in this series.")).to_be_visible()


def test_follow_an_order_from_the_ladder_to_its_story_and_back_to_a_moment(page, client):
    visit(page, client, "market?seq=26")
    region(page, "Ladder").get_by_role("link", name="MM2:k").click()
    expect(page.locator(".story")).to_contain_text("30 of its 60 at 2.08")
    page.get_by_role("link", name="10:01:00.100000000").click()
    at_seq(page, 27)
    page.go_back()
    expect(page.locator(".subject")).to_have_text("MM2:k")
    page.go_back()
    at_seq(page, 26)


def test_a_url_keeps_the_series_moment_zoom_and_filter_through_reload_and_history(page, client):
    visit(page, client, f"market?series={PUT}&seq=20")
    page.get_by_role("combobox", name="Series").select_option(CALL)
    expect(region(page, "NBBO and trades")).to_contain_text("7 trades, 108 contracts")
    expect(page.locator(".period.halted, .period.limit, .period.paused")).to_have_count(3)
    page.locator(".mark.gdo").click()
    at_seq(page, 28)
    page.keyboard.press("+")
    page.get_by_label("Type").select_option("trade")

    def is_as_left():
        at_seq(page, 28)
        expect(region(page, "NBBO and trades")).to_contain_text("1 trade, 8 contracts")
        expect(page.locator(".tape li:not(.guest) .when span:first-child")).to_have_text(["27", "30"])
        expect(page.get_by_label("Type")).to_have_value("trade")

    is_as_left()
    # A quarter of the day's 300 seconds, about the moment.
    assert query(page) == {
        "series": CALL,
        "seq": "28",
        "from": "10:01:22.500",
        "to": "10:02:37.500",
        "type": "trade",
    }
    page.reload()
    is_as_left()
    for _ in range(4):
        page.go_back()
    at_seq(page, 20)
    expect(page.get_by_role("combobox", name="Series")).to_have_value(PUT)
    for _ in range(4):
        page.go_forward()
    is_as_left()


def test_dragging_across_the_chart_zooms_and_the_zoom_follows_the_moment(page, client):
    visit(page, client, f"market?series={CALL}&seq=23")
    at_seq(page, 23)
    pip, gdo = (page.locator(f".mark.{kind}").bounding_box() for kind in ("pip", "gdo"))
    page.mouse.move(pip["x"] - 20, pip["y"] - 50)
    page.mouse.down()
    page.mouse.move((pip["x"] + gdo["x"]) / 2, pip["y"] - 50)
    page.mouse.up()
    expect(region(page, "NBBO and trades")).to_contain_text("6 trades, 100 contracts")
    page.keyboard.press("g")
    at_seq(page, 28)
    expect(region(page, "NBBO and trades")).to_contain_text("1 trade, 8 contracts")


def test_an_order_id_that_holds_html_and_url_marks_stays_text(page, client):
    def shows_as_text(selector):
        expect(page.locator(selector).first).to_have_text(HOSTILE)
        expect(page.locator("img")).to_have_count(0)

    visit(page, client, "market?seq=22")
    shows_as_text(".queue.buy a.ref")
    page.locator(".queue.buy a.ref").first.click()
    expect(page.locator(".story")).to_be_visible()
    assert query(page) == {"order": HOSTILE}
    page.reload()
    expect(page.locator(".story")).to_be_visible()
    shows_as_text(".subject")
    page.get_by_role("link", name="Its events on the tape").click()
    shows_as_text(".tape a.ref")
    page.get_by_role("link", name="Reports").click()
    page.get_by_role("link", name="order-trail").click()
    enter(page.get_by_label("Order", exact=True), HOSTILE)
    shows_as_text("td a.ref")
    enter(page.get_by_label("Find an order"), "<img src=y>")
    expect(page.get_by_role("alert")).to_contain_text("has no order <img src=y>")


def test_an_answer_that_comes_after_the_reader_has_moved_on_is_not_drawn(page, client):
    visit(page, client, f"market?series={CALL}&seq=20")
    at_seq(page, 20)
    page.evaluate(
        """() => {
            const book = document.querySelector(".book");
            window.drawn = [];
            new MutationObserver(() => drawn.push(book.dataset.seq)).observe(book, { attributes: true });
        }"""
    )
    held, late = [], re.compile(r"/state\?seq=21&")
    page.route(late, lambda route: held.append(route))
    with page.expect_request(late):
        page.keyboard.press("ArrowRight")
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    held[0].continue_()
    at_seq(page, 24)
    assert page.evaluate("drawn") == ["24"]


@pytest.mark.parametrize("late", ["/moment?", "/state?"])
def test_a_seq_can_be_entered_before_the_first_answer_comes(page, client, late):
    held, late = [], re.compile(re.escape(late))
    page.route(late, lambda route: held.append(route), times=1)
    with page.expect_request(late):
        visit(page, client, f"market?series={CALL}&seq=20")
    enter(page.get_by_label("Seq", exact=True), "26")
    held[0].continue_()
    at_seq(page, 26)


@pytest.mark.parametrize(
    ("view", "late", "label", "shown"),
    [
        (f"market?series={CALL}&seq=20", "/state?", "Seq", "21"),
        ("connections?seq=20&participant=OFP", "/participants?", "Participant", "OFP"),
    ],
)
def test_text_selected_for_typing_over_stays_selected_when_an_answer_comes(page, client, view, late, label, shown):
    visit(page, client, view)
    box = page.get_by_label(label, exact=True).first
    expect(box).not_to_have_value("")
    held, late = [], re.compile(re.escape(late))
    page.route(late, lambda route: held.append(route), times=1)
    with page.expect_request(late):
        page.evaluate(
            """() => {
                history.pushState(null, "", location.href.replace("seq=20", "seq=21"));
                dispatchEvent(new PopStateEvent("popstate"));
            }"""
        )
    box.select_text()
    held[0].continue_()
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")
    expect(box).to_have_value(shown)
    page.keyboard.type("7")
    assert box.input_value() == "7"


def test_lists_and_reports_link_to_their_moments(page, client):
    visit(page, client, "connections")
    page.get_by_role("row", name="disconnected").get_by_role("link", name="10:02:20").click()
    expect(region(page, "Connections").get_by_role("row", name="down")).to_contain_text("ofpOFP")
    for steps, seq in [
        (["PIPs", "10:01:00.000"], 23),
        (["GDOs", "10:02:00.000"], 28),
        (["Reports", "luld", "34"], 34),
    ]:
        for name in steps:
            page.get_by_role("link", name=name, exact=True).click()
        at_seq(page, seq)
    expect(region(page, "Ladder")).to_contain_text("LULDlimit")


def test_a_long_queue_is_cut_visibly_and_a_long_tape_is_paged(page, tmp_path):
    orders = "\n".join(f"new_order 1 bd1 n{number} buy 1 1.00" for number in range(70))
    with viewing(recorded(tmp_path / "store.db", day(orders))) as client:
        visit(page, client, "market")
        at_seq(page, 87)
        assert queues(page, "buy") == [["1.00", 70, [[f"BD1:n{number}", 1] for number in range(8)]]]
        page.get_by_role("button", name="+62 more").click()
        expect(page.locator(".resting")).to_have_count(40)
        visit(page, client, "tape")
        page.get_by_role("button", name="Later").click()
        expect(page.locator(".when span:first-child")).to_have_text([str(seq) for seq in range(61, 88)])
        page.get_by_role("button", name="Earlier").click()
        expect(page.locator(".when span:first-child")).to_have_text([str(seq) for seq in range(1, 61)])


def test_the_page_follows_a_day_from_before_it_begins_to_its_seal_and_then_shows_tampering(page, tmp_path):
    path, badges = recorded(tmp_path / "store.db", []), page.locator(".badges")
    with viewing(path) as client:
        visit(page, client, "/")
        expect(page.get_by_text("This store holds no day yet")).to_be_visible()
        recorded(path, COMMANDS[:1])
        page.get_by_role("link", name=DATE).click()
        expect(badges).to_contain_text("Verified")
        recorded(path)
        expect(badges).to_contain_text("Verified to seq 1 only")
        expect(region(page, "NBBO and trades")).to_contain_text("7 trades")

        fingerprint = generate_keys(tmp_path / "key")
        assert boxreplay("seal", "--store", path, "--key", tmp_path / "key").returncode == 0
        visit(page, client, "evidence")
        expect(badges).to_contain_text("Seal: valid, signer not checked")
        expect(region(page, "Seal")).to_contain_text(fingerprint)

        edit(path, """UPDATE records SET events = replace(events, '"price":210', '"price":215') WHERE seq = 30""")
        page.get_by_role("button", name="Check again").click()
        expect(badges).to_contain_text("FAILED (altered)")
        expect(page.locator("mark").first).to_have_text('"price":215')
        expect(badges).not_to_contain_text("Seal: valid")
        page.get_by_role("link", name="Audit", exact=True).click()
        region(page, "Audit").get_by_role("button", name="Check again").click()
        region(page, "Audit").get_by_role("link", name="30", exact=True).first.click()
        at_seq(page, 30)
        expect(page.get_by_role("alert")).to_contain_text("nothing shown here can be relied on")


def test_the_order_view_asks_for_an_order_if_the_url_has_none(page, client):
    visit(page, client, "order")
    expect(region(page, "Order")).to_contain_text("Name an order")


def test_an_alert_opens_its_moment_with_its_orders_marked(page, week):
    visit(page, week, "/")
    page.get_by_role("link", name="Alerts").click()
    page.get_by_role("row", name="layering").get_by_role("link", name="10:00:03").click()
    at_seq(page, 12)
    expect(page.locator(".ladder .chip.marked")).to_have_text(["BD2:bait100"])
    expect(page.locator(".chart .marked")).to_have_count(3)
    expect(page.locator(".tape .marked").first).to_have_text("BD2:bait")
    page.get_by_role("link", name="Clear").click()
    expect(page.locator(".marked")).to_have_count(0)


def test_a_participants_page_covers_its_days_and_its_tables_sort_and_download(page, week):
    visit(page, week, f"/days/{WEEK[0]}/connections")
    region(page, "Participants").get_by_role("link", name="BD1").click()
    summary = region(page, "day-summary")
    expect(summary.locator("td:first-child")).to_have_text(list(WEEK))
    for _ in range(2):
        summary.get_by_role("button", name="orders", exact=True).click()
        expect(summary.locator("th[aria-sort]")).to_have_count(1)
    expect(summary.locator("td:first-child").first).to_have_text(WEEK[1])
    with page.expect_download() as download:
        summary.get_by_role("link", name="Download CSV").click()
    assert download.value.path().read_text().splitlines()[1].startswith(WEEK[1])
    expect(region(page, "Alerts")).to_contain_text("no alerts match")


def test_a_block_auction_and_a_strategy_stand_beside_the_ladder(page, week):
    visit(page, week, f"/days/{WEEK[0]}/market")
    page.get_by_role("link", name="Blocks").click()
    page.get_by_role("link", name="10:00:02.000").click()
    at_seq(page, 24)
    page.keyboard.press("ArrowRight")
    at_seq(page, 25)
    expect(page.locator(".ladder .chip.auction b")).to_have_text(["Agency", "Contra", "Response"])
    expect(region(page, "Under way")).to_contain_text(re.compile("Facilitation running.*cNBBO0.90 / 1.10.*0.00"))
    page.get_by_role("link", name="See how it ends").click()
    expect(page.locator(".inner tbody tr")).to_have_count(5)


def test_a_repeated_filter_in_the_address_is_refused_and_a_mistyped_one_is_named(page, client):
    visit(page, client, "tape?participant=MM1&participant=MM2")
    expect(page.get_by_role("alert")).to_contain_text("given more than once")
    visit(page, client, "tape?participant=mm1")
    expect(region(page, "Tape")).to_contain_text("did you mean MM1?")


def scrolled(box, to=None):
    return box.evaluate("(box, to) => (to === null ? box.scrollTop : (box.scrollTop = to, box.scrollTop))", to)


def is_settled(page):
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")


def tab_to(page, name):
    page.get_by_role("navigation", name="Views").get_by_role("link", name=name, exact=True).click()


def test_a_growing_day_is_followed_and_no_update_moves_the_reader(page, tmp_path):
    bids = "\n".join(f"new_order 1 bd1 n{number} buy 5 {1 + number / 20:.2f}" for number in range(20))
    later = "new_order 2 bd2 a sell 1 3.00\nnew_order 3 bd2 b sell 1 3.10\nnew_order 4 ofp s sell 5 1.95"
    commands = day(f"{bids}\n{later}\nclose_market 9\nstart_day 0 2013-04-16\n{CONNECT}")
    path = recorded(tmp_path / "store.db", commands[:37])
    with viewing(path) as client:
        visit(page, client, f"market?series={CALL}&seq=37")
        expect(page.locator(".badges")).to_contain_text("Verified so far")
        ladder, box = region(page, "Ladder"), page.get_by_placeholder("Order", exact=True)
        expect(ladder).not_to_contain_text("not proved")
        lists = [ladder.locator(".body"), region(page, "Tape").locator(".body")]
        assert [scrolled(each, 60) for each in lists] == [60, 60]
        box.press_sequentially("BD")
        recorded(path, commands[:38])
        expect(page.locator('.tape [data-seq="38"]')).to_be_attached()
        at_seq(page, 37)
        assert [scrolled(each) for each in lists] == [60, 60]
        page.keyboard.type("1")
        expect(box).to_have_value("BD1")
        box.fill("")

        page.get_by_role("button", name="Follow live").click()
        expect(page.locator(".book")).to_have_attribute("data-seq", "38")
        expect(ladder).to_contain_text("not proved")
        page.keyboard.press("+")
        expect(page).to_have_url(re.compile("to=10:00:02"))
        recorded(path, commands[:39])
        expect(ladder).to_contain_text("BD2:b")
        expect(page).to_have_url(re.compile("to=10:00:03"))
        expect(page.get_by_role("button", name="Follow live")).to_be_focused()

        ladder.get_by_role("link", name="BD1:n19").click()
        expect(page.locator(".summary")).to_contain_text("nothing traded")
        recorded(path, commands[:40])
        expect(page.locator(".story")).to_contain_text("Bought 5")
        expect(page.locator(".footnote")).to_contain_text("Not verified")
        tab_to(page, "Market")
        expect(page.locator(".book")).to_have_attribute("data-seq", "40")
        page.keyboard.press("ArrowLeft")
        at_seq(page, 39)

        recorded(path, commands)
        page.get_by_role("link", name="Follow it").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("2013-04-16")
        assert query(page) == {"series": CALL, "seq": "newest"}


def test_typing_goes_on_through_a_redraw_and_a_download_takes_what_was_typed(page, week):
    visit(page, week, "/participant?participant=BD1")
    summary = region(page, "day-summary")
    expect(summary.locator("td:first-child")).to_have_text(list(WEEK))
    held, late = [], re.compile(r"/reports/day-summary\?.*class=XYZ")
    page.route(late, lambda route: held.append(route), times=1)
    with page.expect_request(late):
        page.get_by_label("Class").press_sequentially("XYZ")
        page.get_by_label("From").focus()
    page.keyboard.type(WEEK[1][:6])
    held[0].continue_()
    is_settled(page)
    page.keyboard.type(WEEK[1][6:])
    expect(page.get_by_label("From")).to_have_value(WEEK[1])
    # No answer comes between leaving the box and the click.
    page.route("**/api/verdict*", lambda route: held.append(route))
    with page.expect_download() as download:
        summary.get_by_role("link", name="Download CSV").click()
    assert [line[:10] for line in download.value.path().read_text().splitlines()[1:]] == list(WEEK[1:])


def test_sorting_and_coming_back_keep_the_scroll_position_and_the_focus(page, tmp_path):
    orders = "\n".join(f"new_order 1 bd1 n{number} buy {number + 1} 1.00" for number in range(60))
    with viewing(recorded(tmp_path / "store.db", day(orders))) as client:
        visit(page, client, "reports?report=orders")
        rows, heading = region(page, "orders"), page.get_by_role("button", name="original qty")
        heading.click()
        expect(page.locator("th[aria-sort=ascending]")).to_have_count(1)
        is_settled(page)
        assert scrolled(rows.locator(".body"), 500) == 500
        page.keyboard.press("Enter")
        expect(rows.locator("a.ref").first).to_have_text("BD1:n59")
        expect(heading).to_be_focused()
        assert scrolled(rows.locator(".body")) == 500
        is_settled(page)
        link = rows.get_by_role("link", name="BD1:n30")
        link.focus()
        before = scrolled(rows.locator(".body"))
        link.press("Enter")
        expect(page.locator(".story")).to_be_visible()
        page.go_back()
        expect(link).to_be_focused()
        assert scrolled(rows.locator(".body")) == before > 0


def test_the_keys_step_after_a_control_is_used_and_the_tabs_keep_the_moment(page, client):
    visit(page, client, f"market?series={CALL}&seq=20")
    series = page.get_by_role("combobox", name="Series")
    series.focus()
    series.select_option(PUT)
    at_seq(page, 20)
    page.keyboard.press("ArrowLeft")
    at_seq(page, 19)
    enter(page.get_by_label("Seq", exact=True), "25")
    at_seq(page, 25)
    page.keyboard.press("ArrowRight")
    at_seq(page, 26)
    enter(page.get_by_label("Find an order"), "BD1:a")
    expect(page.locator(".story")).to_be_visible()
    tab_to(page, "Connections")
    expect(region(page, "Connections")).to_contain_text("after seq 26")
    tab_to(page, "Market")
    at_seq(page, 26)
    expect(series).to_have_value(PUT)


def test_a_short_limit_state_is_named_and_a_click_goes_to_it(page, tmp_path):
    script = "quote 0 mm1 1 1.00 1.10 1\nluld_state 900 XYZ limit\nluld_state 901 XYZ paused\nadvance_time 9000"
    with viewing(recorded(tmp_path / "store.db", day(script))) as client:
        visit(page, client, f"market?series={CALL}")
        expect(page.locator(".chart .names", has_text="limit")).to_be_visible()
        page.locator(".period.limit rect:not(.shade)").click()
        at_seq(page, 19)


def test_corrected_trades_are_marked_and_the_tape_opens_the_series_that_is_meant(page, tmp_path):
    # Trade 1 is the PIP's, 2 and 3 are the legs of the complex order, and 4 to 7 are the Facilitation's.
    commands = further(f"""
        {LEGS}
        start_pip 0.1 ofp p buy 5 market g 1.05 series=HIGH; new_order 0.5 bd1 far buy 1 0.05
        complex_order 0.5 bd1 k buy 2 1.10 CALL:1,HIGH:-1
        {FACILITATION}
        adjust_trade 5 1 1.04; bust_trade 6 3; bust_trade 7 4
    """)
    with viewing(recorded(tmp_path / "store.db", commands)) as client:
        views = f"/days/{WEEK[0]}"
        visit(page, client, f"{views}/pips")
        expect(page.locator("tbody")).to_contain_text("adjusted trade 1")
        page.get_by_role("link", name="Allocation").click()
        expect(page.locator(".fills")).to_contain_text("adjusted to 1.04")
        tab_to(page, "Blocks")
        expect(page.locator("tbody")).to_contain_text("busted trade 4")
        tab_to(page, "Complex")
        expect(region(page, "Complex trades")).to_contain_text("busted trade 3")
        for typed, said in [("1,000", "has no seq 1000"), ("soon", "seq: ")]:
            enter(page.get_by_label("After seq"), typed)
            expect(region(page, "Strategies' books").get_by_role("alert")).to_contain_text(said)
        for kind, link in [("pip_ended", ".when"), ("adjust_trade", ".when"), ("new_order", ".timers a")]:
            visit(page, client, f"{views}/tape?type={kind}")
            page.locator(link).click()
            expect(page.get_by_role("combobox", name="Series")).to_have_value(HIGH)


def test_alerts_show_their_ids_and_heed_every_filter(page, week):
    visit(page, week, f"/alerts?to={WEEK[1]}")
    expect(region(page, "Alerts")).to_contain_text("no alerts match")
    expect(page.locator(".badges")).to_contain_text(re.compile("OK. 2 days.*Unsealed: 2 days"))
    enter(page.get_by_label("To", exact=True), "")
    row = page.get_by_role("row", name="layering")
    expect(row).to_be_visible()
    expect(row).to_contain_text(week.get("/api/alerts").json()["alerts"][0]["alert_id"])
    enter(page.get_by_label("Series"), row.locator("td.series").inner_text())
    expect(page).to_have_url(re.compile("series=XYZ.2013-05-18.50.call"))
    is_settled(page)
    expect(row).to_be_visible()
    enter(page.get_by_label("Trader"), "nobody")
    expect(region(page, "Alerts")).to_contain_text("no alerts match")


def test_a_report_has_a_control_for_each_option_of_the_catalogue(page, week):
    visit(page, week, "/reports")
    for name, report in ((name, report) for name, report in REPORTS.items() if report.options):
        page.get_by_role("link", name=name, exact=True).click()
        for field in report.options:
            expect(region(page, name).locator(f"header [name={OPTIONS[field].name}]")).to_be_visible()
    page.get_by_role("link", name="quoting").click()
    enter(page.get_by_label("Participant"), "MM1")
    expect(page.locator("tbody tr")).to_have_count(len(WEEK))
    page.get_by_label("Total").check()
    expect(page.locator("tbody tr")).to_have_count(1)


def test_an_unknown_address_gets_a_page(page, client):
    for address in ["/nothing/here", f"/days/{DATE}/constructor"]:
        visit(page, client, address)
        expect(page.get_by_role("alert")).to_have_text(f"The viewer has no page at {address}.")


# An A4 sheet is 718 pixels wide within its margins.
@pytest.mark.parametrize(("media", "width"), [("screen", 800), ("print", 718)])
def test_nothing_is_cut_off_or_squeezed_in_a_narrow_window_or_on_paper(page, week, media, width):
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 800})
    try:
        for view in [f"/days/{WEEK[0]}/blocks", "/reports?report=blotter", "/alerts"]:
            visit(page, week, view)
            expect(page.locator("tbody tr").first).to_be_visible()
            assert page.locator("td").evaluate_all(
                "(cells) => Math.max(...cells.map((cell) => cell.getBoundingClientRect().right)) <= innerWidth"
            ), view
        assert page.locator("td.prose").bounding_box()["width"] > 0.9 * width
        if media == "print":
            expect(page.locator(".badges")).to_be_visible()
            expect(page.get_by_role("link", name="Download CSV")).to_be_hidden()
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1
    finally:
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": 1280, "height": 800})
