package dev.memlend.agent.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.FieldSource;

class LayeringTest {
  static final List<String> LOWEST_FIRST =
      List.of("memory", "index", "curve", "eviction", "tenancy");

  @ParameterizedTest
  @FieldSource("LOWEST_FIRST")
  void aPackageOfTheStoreUsesOnlyThoseBelowIt(String name) throws IOException {
    var allowed = LOWEST_FIRST.subList(0, LOWEST_FIRST.indexOf(name) + 1);
    var reference = Pattern.compile("dev\\.memlend\\.agent\\.(?:store\\.)?(\\w+)");
    try (var files = Files.list(Path.of("src/main/java/dev/memlend/agent/store", name))) {
      for (Path file : files.toList()) {
        var used = reference.matcher(Files.readString(file)).results().map(each -> each.group(1));
        assertThat(used).as("packages in %s", file).isNotEmpty().isSubsetOf(allowed);
      }
    }
  }
}
