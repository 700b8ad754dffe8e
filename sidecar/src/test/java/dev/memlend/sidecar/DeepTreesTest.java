package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Directories;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import org.junit.jupiter.api.Test;

@NeedsRoot
class DeepTreesTest {
  private static final Name SUB = Name.of("a-folder-with-a-name-of-some-length");

  /** With no cached names, each name in a walk is a call to the volume. */
  @Test
  void aCallCostsNoMoreAtAnyDepth() throws Exception {
    try (var rig = new Rig();
        var filer = Filer.mount(rig.origin, rig.at("filer")).cacheAttributes(Duration.ZERO);
        var _ = Server.mount(filer.folder(), rig.at("a"), WritePolicy.WRITE_THROUGH)) {
      var lookups = new ArrayList<Long>();
      var folder = Directories.open(Name.of(rig.at("a")), OpenFlags.PATH);
      for (int depth = 0; depth < 160; depth++) {
        try (var parent = folder) {
          long before = filer.calls(Filer.Op.LOOKUP);
          Directories.makeDirectory(parent.fd(), SUB, 0755);
          for (int flags : new int[] {OpenFlags.CREATE, OpenFlags.READ_ONLY}) {
            Directories.open(parent.fd(), Name.of("f"), flags, 0644).close();
          }
          folder = Directories.open(parent.fd(), SUB, OpenFlags.PATH, 0);
          lookups.add(filer.calls(Filer.Op.LOOKUP) - before);
        }
      }
      folder.close();
      assertThat(Collections.max(lookups)).isLessThan(2 * Collections.max(lookups.subList(0, 20)));
    }
  }

  @Test
  void anOpenSeesThatAFolderFarAboveWasReplaced() throws Exception {
    try (var rig = new Rig()) {
      rig.mount("a", WritePolicy.WRITE_THROUGH);
      String path = "/d".repeat(40);
      Shell.run(
          rig.origin,
          "for top in one two; do mkdir -p $top%1$s; echo $top > $top%1$s/f; done".formatted(path));
      Path file = rig.at("a/one" + path + "/f");
      for (int turn = 0; turn < 10; turn++) {
        assertThat(Files.readString(file)).isEqualTo(turn % 2 == 0 ? "one\n" : "two\n");
        Directories.rename(
            Directories.CURRENT,
            Name.of(rig.at("origin/one")),
            Directories.CURRENT,
            Name.of(rig.at("origin/two")),
            Directories.RENAME_EXCHANGE);
      }
    }
  }
}
