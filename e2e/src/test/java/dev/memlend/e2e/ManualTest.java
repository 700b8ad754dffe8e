package dev.memlend.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Keeps the manual whole. The crds module checks the API reference. */
class ManualTest {
  private static final Path README = Checkout.ROOT.resolve("README.md");
  private static final Pattern LINK = Pattern.compile("]\\((?!https?:)([^)#]*)(?:#([^)]+))?\\)");

  @Test
  void theReadmeLinksEveryPage() throws IOException {
    assertThat(Files.readString(README))
        .contains(pages().stream().map(page -> "(docs/" + page.getFileName() + ")").toList());
  }

  @Test
  void everyLinkLeadsSomewhere() throws IOException {
    var broken = new ArrayList<String>();
    for (Path page :
        Stream.concat(pages().stream(), Stream.of(README, README.resolveSibling("CONTRIBUTING.md")))
            .toList()) {
      for (var link : LINK.matcher(Files.readString(page)).results().toList()) {
        Path target = link.group(1).isEmpty() ? page : page.resolveSibling(link.group(1));
        if (!Files.exists(target)
            || (link.group(2) != null && !anchorsOf(target).contains(link.group(2)))) {
          broken.add(page.getFileName() + ": " + link.group());
        }
      }
    }
    assertThat(broken).isEmpty();
  }

  @Test
  void everyChartValueIsInTheTable() throws IOException {
    JsonNode schema =
        new ObjectMapper()
            .readTree(Checkout.ROOT.resolve("charts/memlend/values.schema.json").toFile());
    var values = new ArrayList<String>();
    for (var group : schema.path("properties").properties()) {
      group
          .getValue()
          .path("properties")
          .fieldNames()
          .forEachRemaining(name -> values.add("`" + group.getKey() + "." + name + "`"));
    }
    assertThat(Files.readString(Checkout.ROOT.resolve("docs/install.md"))).contains(values);
  }

  private static List<Path> pages() throws IOException {
    try (var files = Files.list(Checkout.ROOT.resolve("docs"))) {
      return files.filter(file -> file.toString().endsWith(".md")).toList();
    }
  }

  private static List<String> anchorsOf(Path page) throws IOException {
    return Files.readAllLines(page).stream()
        .filter(line -> line.matches("#+ .*"))
        .map(
            line ->
                line.replaceFirst("#+ ", "")
                    .toLowerCase(Locale.ROOT)
                    .replaceAll("[^\\w -]", "")
                    .replace(' ', '-'))
        .toList();
  }
}
