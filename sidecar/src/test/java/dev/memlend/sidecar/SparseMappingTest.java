package dev.memlend.sidecar;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.Io;
import dev.memlend.linux.Mapping;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import org.junit.jupiter.api.Test;

@NeedsRoot
class SparseMappingTest {
  private static final int SEEK_DATA = 3;
  private static final int SEEK_HOLE = 4;
  private static final long MIB = 1 << 20;

  @Test
  void aMappingsDirtyPagesAreNoHole() throws Exception {
    try (var rig = new Rig().on("tmpfs", "")) {
      rig.mount("a", WritePolicy.WRITE_THROUGH);
      try (var file = OpenFile.create(rig.at("a/f"));
          var copier = OpenFile.open(rig.at("a/f"), OpenFlags.READ_ONLY);
          var mapping = Mapping.of(file.fd(), 64 * MIB)) {
        Io.truncate(file.fd(), 64 * MIB);
        mapping.memory().set(JAVA_BYTE, MIB, (byte) 1);
        assertThat(Stat.of(copier.fd()).blocks())
            .as("tar skips a file without blocks")
            .isPositive();
        assertThat(Io.seek(copier.fd(), 0, SEEK_DATA)).isLessThanOrEqualTo(MIB);
        assertThat(Io.seek(copier.fd(), MIB, SEEK_HOLE)).isStrictlyBetween(MIB, 64 * MIB);
      }
      try (var copier = OpenFile.open(rig.at("a/f"), OpenFlags.READ_ONLY)) {
        await().until(() -> Io.seek(copier.fd(), 0, SEEK_DATA) == MIB);
      }
    }
  }
}
