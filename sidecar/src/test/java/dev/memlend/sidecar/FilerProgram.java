package dev.memlend.sidecar;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;

/** Compiles the C program behind {@link Filer}, once for each version of its sources. */
final class FilerProgram {
  private static final List<String> SOURCES =
      List.of("filer.h", "main.c", "operations.c", "nodes.c", "calls.c", "users.c");

  private FilerProgram() {}

  static synchronized Path compiled() throws IOException {
    var texts = new LinkedHashMap<String, String>();
    for (String name : SOURCES) {
      try (var source = FilerProgram.class.getResourceAsStream("filer/" + name)) {
        texts.put(name, new String(source.readAllBytes(), UTF_8));
      }
    }
    Path folder = Path.of("target", "filer-%08x".formatted(texts.hashCode())).toAbsolutePath();
    Path program = Files.createDirectories(folder).resolve("filer");
    if (!Files.exists(program)) {
      for (var text : texts.entrySet()) {
        Files.writeString(folder.resolve(text.getKey()), text.getValue());
      }
      Shell.run(
          folder,
          """
          pkg-config --exists fuse3 || { echo 'install gcc, pkgconf and libfuse3-dev'; exit 1; }
          cc -std=gnu2x -O2 -Wall -Wextra -Werror *.c $(pkg-config --cflags --libs fuse3) -o new
          mv new filer
          """);
    }
    return program;
  }
}
