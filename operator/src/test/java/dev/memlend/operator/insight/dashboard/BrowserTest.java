package dev.memlend.operator.insight.dashboard;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.operator.insight.scrape.Inventory;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.openqa.selenium.Keys;

/** The dashboard in a real browser, driven by keyboard alone. */
@Timeout(300)
@Tag("system")
class BrowserTest {
  private static final String FIRST_ROW = "tbody tr";
  private static Browser browser;

  private SimulatedCluster cluster;
  private Dashboard dashboard;

  @BeforeAll
  static void startBrowser() {
    browser = new Browser();
  }

  @AfterAll
  static void stopBrowser() {
    if (browser != null) {
      browser.close();
    }
  }

  @AfterEach
  void stop() {
    browser.reset();
    dashboard.close();
  }

  @Test
  void searchesSortsAndPagesFiveThousandNodes() throws Exception {
    cluster = new SimulatedCluster(5000, 10_000);
    show("#/nodes");
    browser.awaitText(".pager", "1–50 of 5,000");
    browser.press("/", "reclaiming 400");
    browser.awaitText(FIRST_ROW, "node-4007", "Reclaiming");
    // One round asks a tenth of the nodes, but a row in view does not wait for its turn.
    await()
        .atMost(Duration.ofMinutes(1))
        .until(() -> cluster.monitor.scraper().of(SimulatedCluster.node(4007)).isPresent());
    browser.press("x");
    browser.awaitText(".empty", "Nothing matches “reclaiming 400x”");
    browser.press(Keys.ESCAPE);
    browser.awaitText(FIRST_ROW, "node-0");

    browser.press(Keys.TAB, Keys.ENTER);
    browser.awaitText(FIRST_ROW, "node-999");
    browser.press(Keys.TAB, Keys.ENTER);
    browser.awaitText("th[aria-sort=descending]", "State");
    browser.awaitText(FIRST_ROW, "node-1007", "Reclaiming");
    browser.screenshot("nodes");
    browser.evaluate("document.querySelector('.pager button:last-child').focus()");
    browser.press(Keys.ENTER);
    browser.awaitText(".pager", "51–100 of 5,000");
    assertThat(browser.evaluate("document.activeElement.innerText")).isEqualTo("Next");
    assertThat(browser.consoleErrors()).isEmpty();
  }

  @Test
  void leadsFromAClaimToItsCurveAndItsNodeInBothThemes() throws Exception {
    browser.preferScheme("light");
    cluster = new SimulatedCluster(3, 12);
    for (int refresh = 0; refresh < 60; refresh++) {
      cluster.pass(2000);
      cluster.refresh();
    }
    show("");
    browser.awaitText("tbody tr:nth-child(2)", "team-1/data-1", "1 MiB/s", "67%", "Too small");
    browser.awaitText(".tiles", "67%", "read, last");
    browser.screenshot("claims-light");
    String light = background();
    browser.preferScheme("dark");
    assertThat(background()).isNotEqualTo(light);

    browser.evaluate("document.querySelector('a[href$=data-3]').focus()");
    browser.press(Keys.ENTER);
    browser.awaitText("main", "team-3/data-3", "With a spec.size of 2Gi", "Held on 1 node");
    // The agents' first reads are over, so the curve meets what the pod sees now.
    browser.awaitText("line-chart", "All reads 33%", "Reads that reach agents 50%", "at 1 GiB");
    browser.press(Keys.TAB, Keys.ARROW_RIGHT, Keys.ARROW_RIGHT);
    browser.awaitText("line-chart", "Reads that reach agents 0%", "at 2 GiB");
    browser.screenshot("claim-dark");

    browser.press(Keys.TAB, Keys.TAB, Keys.TAB, Keys.TAB, Keys.ENTER);
    browser.awaitText("h1", "node-0");
    browser.awaitText(".tiles", "6 GiB", "of 16 GiB in all", "9 GiB");
    browser.evaluate("document.getElementById('theme').focus()");
    browser.press(Keys.ENTER);
    assertThat(background()).isEqualTo(light);
    browser.screenshot("node-light");
    assertThat(browser.consoleErrors()).isEmpty();
  }

  @Test
  void saysWhatToDoWhenEmptyOrCutOffAndShowsNamesAsText() throws Exception {
    cluster = new SimulatedCluster(0, 0);
    show("");
    browser.awaitText(".empty", "No claims yet", "memlend.dev/claim");
    browser.screenshot("empty");

    String name = "<img src=x>\"&?#%+";
    var node = SimulatedCluster.node(0);
    cluster.inventory =
        new Inventory(List.of(node), List.of(SimulatedCluster.claim(0, name, node)));
    cluster.pass(2000);
    browser.awaitText(FIRST_ROW, name);
    browser.evaluate("document.querySelector('tbody a').click()");
    browser.awaitText("h1", name);
    assertThat(browser.evaluate("document.querySelectorAll('main img').length")).isEqualTo("0");
    assertThat(browser.consoleErrors()).isEmpty();

    int port = dashboard.address().getPort();
    dashboard.close();
    browser.awaitText("#problem", "Cannot reach Memlend", "port-forward", "These figures are from");
    browser.screenshot("offline");
    cluster.inventory = new Inventory(List.of(), List.of());
    dashboard = Dashboard.start(port, cluster.monitor);
    browser.awaitText(".empty", "There is no claim named", "See all claims");
    browser.awaitText("#state", "Live");
  }

  @Test
  void namesASlowAgentAsText() throws Exception {
    cluster = new SimulatedCluster(1, 2);
    cluster.slowAgent = "<img src=x>%s";
    for (int refresh = 0; refresh < 3; refresh++) {
      cluster.pass(2000);
      cluster.refresh();
    }
    show("#/claims/team-1/data-1");
    browser.awaitText(".findings", "Slow agent", cluster.slowAgent, "spec.bypass: Never");
    assertThat(browser.evaluate("document.querySelectorAll('main img').length")).isEqualTo("0");
    assertThat(browser.consoleErrors()).isEmpty();
  }

  @Test
  void oneClaimHasOneHitRatioAndOnePeriodOnEveryPage() throws Exception {
    cluster = new SimulatedCluster(1, 2);
    read(20);
    show("#/claims?search=data-1");

    browser.awaitText(FIRST_ROW, "67%", "last ");
    String period = browser.text(".period");
    assertThat(browser.text(".tiles")).contains("67%", "read, " + period);
    browser.click("tbody a");
    browser.awaitText(
        ".tiles", "67%", "in the " + period.replaceFirst("s$", " s"), "90 s", "1,000 calls");
    browser.awaitText(".workloads", "pod-1", "90 s");
  }

  @Test
  void aPausedPageKeepsOneMomentThroughSortingAndPaging() throws Exception {
    cluster = new SimulatedCluster(3, 120);
    read(3);
    show("");
    browser.awaitText(".pager", "1–50 of 120");
    browser.click("#pause");
    browser.awaitText("#state", "Paused at ");
    String state = browser.text("#state");
    String tiles = browser.text(".tiles");

    cluster.inventory =
        new Inventory(cluster.inventory.nodes(), cluster.inventory.claims().subList(0, 60));
    read(10);
    browser.click("[data-sort=saved]");
    browser.click("[data-sort=saved]");

    browser.awaitText(FIRST_ROW, "-1.5 s");
    browser.click(".pager button:last-child");
    browser.awaitText(".pager", "51–100 of 120");
    assertThat(browser.text(".tiles")).isEqualTo(tiles);
    assertThat(browser.text("#state")).isEqualTo(state);
    browser.click("#pause");
    browser.awaitText(".pager", "of 60");
  }

  @Test
  void aFrozenServerIsNoticedInViewAndNoOldPageStandsUnderANewAddress() throws Exception {
    cluster = new SimulatedCluster(3, 120);
    show("");
    browser.awaitText(".pager", "1–50");
    browser.evaluate("scrollTo(0, 1500)");
    cluster.freeze.lock();
    try {
      cluster.pass(2000);
      browser.awaitText("#problem", "slow to answer", "These figures are from");
      assertThat(browser.number("scrollY")).isPositive();
      assertThat(browser.number("document.getElementById('problem').getBoundingClientRect().top"))
          .isBetween(0.0, 100.0);

      browser.click("tbody a");
      browser.awaitText("main", "Not loaded yet");
    } finally {
      cluster.freeze.unlock();
    }
    browser.awaitText("h1", "team-0/data-0");
    browser.awaitText("#state", "Live");
  }

  @Test
  void eachAddressKeepsItsOwnPlaceAndABadOneGetsTheDefaults() throws Exception {
    cluster = new SimulatedCluster(3, 120);
    show("#/claims?sort=bogus&offset=x");
    browser.awaitText("th[aria-sort=ascending]", "Claim");
    browser.evaluate("scrollTo(0, 900)");

    browser.click("tbody a");
    browser.awaitText("h1", "data-0");
    assertThat(browser.number("scrollY")).isZero();
    browser.evaluate("history.back()");
    browser.awaitText(".pager", "1–50");
    assertThat(browser.number("scrollY")).isEqualTo(900);
    browser.evaluate("scrollTo(0, 700)");
    browser.reload();
    browser.awaitText(".pager", "1–50");
    assertThat(browser.number("scrollY")).isEqualTo(700);
    assertThat(browser.consoleErrors()).isEmpty();
  }

  @Test
  void onAPhoneNamesStayInViewAndATapReadsAChart() throws Exception {
    cluster = new SimulatedCluster(3, 5);
    read(30);
    browser.becomeAPhone();
    show("");
    browser.awaitText(FIRST_ROW, "data-0");
    assertThat(
            browser.evaluate(
                "document.querySelector('line-chart g:last-of-type .line').className.baseVal"))
        .contains("dashed");

    String chart = "document.querySelector('line-chart')";
    browser.evaluate(chart + ".scrollIntoView()");
    browser.tap(200, browser.number(chart + ".getBoundingClientRect().bottom") - 60);
    browser.awaitText(".legend .at", "at ");
    browser.evaluate(
        "document.querySelector('.scroll').scrollIntoView(), document.querySelector('.scroll').scrollTo(400, 0)");

    assertThat(browser.number("document.querySelector('.scroll').scrollLeft")).isPositive();
    assertThat(browser.number("document.querySelector('tbody a').getBoundingClientRect().left"))
        .isBetween(0.0, 60.0);
    assertThat(browser.number("document.documentElement.scrollWidth")).isEqualTo(390);
    browser.screenshot("phone");
  }

  private void read(int refreshes) throws InterruptedException {
    for (int refresh = 0; refresh < refreshes; refresh++) {
      cluster.pass(2000);
      cluster.refresh();
    }
  }

  private void show(String page) throws IOException {
    dashboard = Dashboard.start(0, cluster.monitor);
    browser.open(dashboard.address() + page);
  }

  private static String background() {
    return browser.evaluate("getComputedStyle(document.body).backgroundColor");
  }
}
