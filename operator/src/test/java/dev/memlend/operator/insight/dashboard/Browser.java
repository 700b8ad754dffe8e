package dev.memlend.operator.insight.dashboard;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.abort;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.logging.Level;
import java.util.stream.Stream;
import org.openqa.selenium.OutputType;
import org.openqa.selenium.chrome.ChromeDriver;
import org.openqa.selenium.chrome.ChromeDriverService;
import org.openqa.selenium.chrome.ChromeOptions;
import org.openqa.selenium.interactions.Actions;
import org.openqa.selenium.logging.LogEntry;
import org.openqa.selenium.logging.LogType;
import org.openqa.selenium.logging.LoggingPreferences;

/** Headless Chromium, from PATH. */
public final class Browser implements AutoCloseable {
  private final ChromeDriver driver;

  public Browser() {
    var options = new ChromeOptions().setBinary(onPath("chromium"));
    options.addArguments(
        "--headless",
        "--window-size=1360,1100",
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
    if (System.getProperty("user.name").equals("root")) {
      options.addArguments("--no-sandbox");
    }
    var logs = new LoggingPreferences();
    logs.enable(LogType.BROWSER, Level.WARNING);
    options.setCapability(ChromeOptions.LOGGING_PREFS, logs);
    var service =
        new ChromeDriverService.Builder()
            .usingDriverExecutable(onPath("chromedriver"))
            .withTimeout(Duration.ofMinutes(2));
    driver = new ChromeDriver(service.build(), options);
  }

  public void open(String address) {
    driver.get(address);
  }

  /** Leaves the page, and clears its console. */
  void reset() {
    driver.executeCdpCommand("Emulation.clearDeviceMetricsOverride", Map.of());
    driver.executeCdpCommand("Emulation.setTouchEmulationEnabled", Map.of("enabled", false));
    open("about:blank");
    consoleErrors();
  }

  /** Script errors, failed requests and breaches of the Content-Security-Policy. */
  public List<String> consoleErrors() {
    return driver.manage().logs().get(LogType.BROWSER).getAll().stream()
        .map(LogEntry::getMessage)
        .toList();
  }

  void press(CharSequence... keys) {
    new Actions(driver).sendKeys(keys).perform();
  }

  public String evaluate(String expression, Object... arguments) {
    return String.valueOf(driver.executeScript("return " + expression, arguments));
  }

  public void awaitText(String selector, String... parts) {
    await()
        .atMost(Duration.ofMinutes(1))
        .pollInSameThread()
        .untilAsserted(() -> assertThat(text(selector)).contains(parts));
  }

  public String text(String selector) {
    return evaluate("document.querySelector(arguments[0])?.innerText", selector);
  }

  void click(String selector) {
    evaluate("document.querySelector(arguments[0]).click()", selector);
  }

  /** A narrow screen that is touched, until {@link #reset}. */
  void becomeAPhone() {
    driver.executeCdpCommand(
        "Emulation.setDeviceMetricsOverride",
        Map.of("width", 390, "height", 700, "deviceScaleFactor", 1, "mobile", true));
    driver.executeCdpCommand("Emulation.setTouchEmulationEnabled", Map.of("enabled", true));
  }

  void tap(double x, double y) {
    driver.executeCdpCommand(
        "Input.dispatchTouchEvent",
        Map.of("type", "touchStart", "touchPoints", List.of(Map.of("x", x, "y", y))));
    driver.executeCdpCommand(
        "Input.dispatchTouchEvent", Map.of("type", "touchEnd", "touchPoints", List.of()));
  }

  double number(String expression) {
    return Double.parseDouble(evaluate(expression));
  }

  void reload() {
    driver.navigate().refresh();
  }

  void preferScheme(String scheme) {
    driver.executeCdpCommand(
        "Emulation.setEmulatedMedia",
        Map.of("features", List.of(Map.of("name", "prefers-color-scheme", "value", scheme))));
  }

  /** To target/screenshots, for a person to look at. */
  public void screenshot(String name) throws IOException {
    Path folder = Files.createDirectories(Path.of("target/screenshots"));
    Files.write(folder.resolve(name + ".png"), driver.getScreenshotAs(OutputType.BYTES));
  }

  @Override
  public void close() {
    driver.quit();
  }

  private static File onPath(String program) {
    var found =
        Stream.of(System.getenv("PATH").split(":"))
            .map(folder -> new File(folder, program))
            .filter(File::canExecute)
            .findFirst();
    if (found.isEmpty()) {
      String why = program + " is not on PATH, so the dashboard is not tested";
      assertThat(System.getenv("CI")).as(why).isNotEqualTo("true");
      System.err.println("SKIPPED: " + why);
      abort(why);
    }
    return found.get();
  }
}
