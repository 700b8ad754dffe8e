package dev.memlend.linux;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.TreeSet;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class OneForeignLayerTest {
  private static final Pattern CALLS_C =
      Pattern.compile("java\\.lang\\.foreign\\.(Linker|\\*)|import module java\\.");

  @Test
  void noOtherModuleLinksCFunctions() throws IOException {
    Path checkout = Path.of("..");
    var modules = new TreeSet<String>();
    try (var files = Files.newDirectoryStream(checkout)) {
      for (Path module : files) {
        if (callsC(module.resolve("src/main/java"))) {
          modules.add(module.getFileName().toString());
        }
      }
    }
    assertThat(modules).containsExactly("linux");
  }

  private static boolean callsC(Path sources) throws IOException {
    if (!Files.isDirectory(sources)) {
      return false;
    }
    try (var tree = Files.walk(sources)) {
      for (Path file : tree.filter(path -> path.toString().endsWith(".java")).toList()) {
        if (CALLS_C.matcher(Files.readString(file)).find()) {
          return true;
        }
      }
    }
    return false;
  }
}
