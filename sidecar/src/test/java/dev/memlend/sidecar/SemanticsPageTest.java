package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs the examples in the manual. */
@NeedsRoot
class SemanticsPageTest {
  private static final Pattern EXAMPLE =
      Pattern.compile("^\\$ (.*)\\n((?:(?!\\$ |```).*\\n)*)", Pattern.MULTILINE);

  @ParameterizedTest
  @EnumSource
  void everyExamplePrintsWhatThePageSays(WritePolicy policy) throws Exception {
    var examples =
        EXAMPLE.matcher(Files.readString(Path.of("../docs/semantics.md"))).results().toList();
    assertThat(examples).hasSizeGreaterThan(10);
    try (var rig = new Rig()) {
      rig.mount("a", policy);
      rig.mount("b", policy);
      for (var example : examples) {
        assertThat(Shell.run(rig.root, example.group(1) + " || true"))
            .as(example.group(1))
            .isEqualTo(example.group(2).strip());
      }
    }
  }
}
