package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.linux.VolumeStat;
import dev.memlend.sidecar.backend.AttributeChange;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What is in use without being open on the server. The bare volume shows what to expect. */
@NeedsRoot
class RemovedFilesTest {
  @ParameterizedTest
  @ValueSource(strings = {"origin", "a"})
  void whatIsRemovedOrReplacedCanStillBeExamined(String place) throws Exception {
    try (var rig = new Rig()) {
      rig.mount("a", WritePolicy.WRITE_BACK);
      Path folder = rig.at(place);
      for (String make : List.of("mkfifo", "mkdir", "touch", "ln -s target")) {
        for (String remove : List.of("rm -r x", make + " y; mv -T y x")) {
          Shell.run(folder, "rm -rf x; " + make + " x; chown -h 5:6 x");
          try (var file =
              OpenFile.open(folder.resolve("x"), OpenFlags.PATH | OpenFlags.NO_FOLLOW)) {
            var before = Stat.of(file.fd());
            Shell.run(folder, remove);
            Attributes.setOwner(file.fd(), 7, AttributeChange.KEEP);
            assertThat(Stat.fresh(file.fd()))
                .as("%s, %s", make, remove)
                .extracting(Stat::identity, Stat::mode, Stat::links, Stat::uid, Stat::gid)
                .containsExactly(before.identity(), before.mode(), 0, 7, 6);
            assertThat(VolumeStat.of(file.fd()).blocks()).isPositive();
          }
        }
      }
      assertThat(Shell.run(folder, "mkfifo p; exec 3<>p; rm p; echo hello | cat >&3; head -n1 <&3"))
          .isEqualTo("hello");
      assertThat(
              Shell.run(
                  folder,
                  "mkdir d; cd d; rmdir ../d; ls; stat -c %h .; getfattr -d .; touch f 2>&1 || true"))
          .isEqualTo("0\ntouch: cannot touch 'f': No such file or directory");
    }
  }

  @Test
  void aFileWithAnotherNameIsStillThatFile() throws Exception {
    try (var rig = new Rig()) {
      rig.mount("a", WritePolicy.WRITE_THROUGH);
      Shell.run(rig.origin, "mkfifo one; ln one two");
      try (var file = OpenFile.open(rig.at("a/one"), OpenFlags.READ_WRITE)) {
        Files.delete(rig.at("a/one"));
        assertThat(Stat.fresh(file.fd()).links()).isEqualTo(1);
        Shell.run(rig.root, "chmod 600 a/two");
        assertThat(Stat.fresh(file.fd()).mode() & 0777).isEqualTo(0600);
      }
    }
  }
}
