package dev.memlend.client;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class LayeringTest {
  private static final Path INTERNAL = Path.of("src/main/java/dev/memlend/client/internal");
  private static final Pattern USE =
      Pattern.compile("dev\\.memlend\\.client\\.internal\\.([a-z]+)\\.");

  /** Lowest first. The empty name is the package above the others. */
  private static final List<String> LAYERS =
      List.of(
          "latency",
          "",
          "codec",
          "transport",
          "local",
          "remote",
          "publish",
          "prefetch",
          "read",
          "version",
          "metadata",
          "bucket");

  @Test
  void eachInternalPackageUsesOnlyThoseBeneathIt() throws IOException {
    try (var paths = Files.walk(INTERNAL)) {
      for (var file : paths.filter(Files::isRegularFile).toList()) {
        String layer = INTERNAL.relativize(file.getParent()).toString();
        assertThat(layer).isIn(LAYERS);
        var used = USE.matcher(Files.readString(file)).results().map(use -> use.group(1));
        assertThat(used)
            .as("used by %s", file)
            .isSubsetOf(LAYERS.subList(0, LAYERS.indexOf(layer) + 1));
      }
    }
  }
}
