package dev.memlend.sidecar;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Directories;
import dev.memlend.linux.OpenFlags;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

@NeedsRoot
class NestedVolumesTest {
  @Test
  void filesOfDifferentFileSystemsHaveDifferentInodeNumbers() throws Exception {
    try (var rig = new Rig().on("tmpfs", "")) {
      Shell.run(
          rig.origin,
          "touch f; for d in one two; do mkdir $d; mount -t tmpfs tmpfs $d; touch $d/f; ln $d/f $d/link; done");
      rig.mount("a", WritePolicy.WRITE_THROUGH);
      rig.mount("b", WritePolicy.WRITE_THROUGH);
      String numbers = "stat -c %i f one/f two/f . one two";
      var seen = Shell.run(rig.at("a"), numbers).lines().toList();
      assertThat(seen).doesNotHaveDuplicates().startsWith(Shell.run(rig.origin, "stat -c %i f"));
      assertThat(Shell.run(rig.at("b"), numbers).lines()).as("another server").isEqualTo(seen);
      assertThat(Shell.run(rig.at("a"), "stat -c %i one/link")).isEqualTo(seen.get(1));
      assertThat(listedInodes(rig.at("a/one"))).contains(seen.get(1)).doesNotContain(seen.get(0));
    }
  }

  private static List<String> listedInodes(Path path) throws IOException {
    var inodes = new ArrayList<String>();
    try (var folder = OpenFile.open(path, OpenFlags.DIRECTORY);
        var arena = Arena.ofConfined()) {
      var entries = arena.allocate(4096, 8);
      int end = Directories.list(folder.fd(), entries);
      for (long at = 0; at < end; at += entries.get(JAVA_SHORT, at + 16)) {
        inodes.add(Long.toUnsignedString(entries.get(JAVA_LONG, at)));
      }
    }
    return inodes;
  }
}
