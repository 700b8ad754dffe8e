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
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Keeps the manual whole. The crds module checks the API reference. */
class ManualTest {
  private static final Path README = Checkout.ROOT.resolve("README.md");
  private static final Pattern LINK = Pattern.compile("]\\((?!https?:)([^)#]*)(?:#([^)]+))?\\)");

  /** Code such as {@code PageCache} or {@code PageCache.read}, but not {@code GET}. */
  private static final Pattern CLASS = Pattern.compile("`([A-Z]+[a-z]\\w*)(?:\\.(\\w+))?`");

  /** Values of a claim's fields, which are spelt like classes. */
  private static final Set<String> FIELD_VALUES = Set.of("Shared", "Exclusive");

  @Test
  void theReadmeLinksEveryPage() throws IOException {
    assertThat(Files.readString(README))
        .contains(pages().stream().map(page -> "(docs/" + page.getFileName() + ")").toList());
  }

  @Test
  void everyLinkLeadsSomewhere() throws IOException {
    var broken = new ArrayList<String>();
    for (Path page :
        Stream.concat(
                pages().stream(),
                Stream.of("README.md", "CONTRIBUTING.md", "CHANGELOG.md")
                    .map(Checkout.ROOT::resolve))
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

  @ParameterizedTest
  @CsvSource({"read-path.md, src/main", "glossary.md, src/main", "architecture.md, src"})
  void everyClassThatIsNamedExists(String page, String folder) throws IOException {
    var sources = filesOfAllModulesIn(folder);
    String text = Files.readString(Checkout.ROOT.resolve("docs").resolve(page));
    var names = CLASS.matcher(text).results().toList();
    var missing = new ArrayList<String>();
    for (var name : names) {
      if (!FIELD_VALUES.contains(name.group(1)) && !exists(name.group(1), name.group(2), sources)) {
        missing.add(name.group());
      }
    }
    assertThat(names).isNotEmpty();
    assertThat(missing).as("named in %s", page).isEmpty();
  }

  /** The member is a method or a nested record, or null for the class alone. */
  private static boolean exists(String type, String member, List<Path> sources) throws IOException {
    for (Path source : sources) {
      if (source.endsWith(type + ".java")
          && (member == null || Files.readString(source).contains(" " + member + "("))) {
        return true;
      }
    }
    return false;
  }

  private static List<Path> filesOfAllModulesIn(String folder) throws IOException {
    var found = new ArrayList<Path>();
    try (var modules = Files.list(Checkout.ROOT)) {
      for (Path top : modules.map(it -> it.resolve(folder)).filter(Files::isDirectory).toList()) {
        try (var files = Files.walk(top)) {
          files.forEach(found::add);
        }
      }
    }
    return found;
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
