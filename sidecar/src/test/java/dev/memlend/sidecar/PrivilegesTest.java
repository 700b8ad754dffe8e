package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

@NeedsRoot
class PrivilegesTest {
  private static final String AS_USER = "setpriv --reuid 1234 --regid 1234 --clear-groups ";

  private static String with(String capability) {
    return AS_USER + "--inh-caps +" + capability + " --ambient-caps +" + capability + " ";
  }

  @ParameterizedTest
  @ValueSource(strings = {"origin", "a"})
  void aCapabilityGrantsWhatItDoesOnTheVolumeAndNoMore(String place) throws Exception {
    try (var rig = new Rig()) {
      rig.mount("a", WritePolicy.WRITE_THROUGH);
      Path folder = rig.at(place);
      Shell.run(folder, "umask 077; mkdir d; echo secret > d/f; touch g");
      assertThat(Shell.run(folder, with("dac_read_search") + "sh -c 'ls d; cat d/f'"))
          .isEqualTo("f\nsecret");
      Shell.run(folder, with("dac_override") + "touch d/mine");
      Shell.run(folder, with("fowner") + "chmod 666 g; " + with("chown") + "chown 77 g");
      assertThat(Shell.run(rig.origin, "stat -c '%u %a' d/mine g")).matches("1234 6..\n77 666");

      // The kernel still has the old mode, so only the volume can refuse.
      assertThat(
              Shell.run(
                  folder,
                  "stat g > /dev/null; chmod 600 ../origin/g; "
                      + with("dac_read_search")
                      + "tee g < d/f 2>&1 > /dev/null || true"))
          .isEqualTo("tee: g: Permission denied");
    }
  }

  @ParameterizedTest
  @EnumSource
  void changingAFileClearsItsSetIdBitsAtOnce(WritePolicy policy) throws Exception {
    try (var rig = new Rig()) {
      rig.mount("a", policy);
      for (String place : List.of("origin", "a")) {
        for (String who : List.of(AS_USER, "setpriv --bounding-set -fsetid ")) {
          for (String change : List.of("echo y >> f", "echo y 1<> f", ": > f", "truncate -s 1 f")) {
            assertThat(
                    Shell.run(
                        rig.at(place),
                        "echo x > f; chmod 6777 f; "
                            + who
                            + "sh -c '"
                            + change
                            + "'; stat -c %a f ../origin/f"))
                .as("%s: %s%s", place, who, change)
                .isEqualTo("777\n777");
          }
        }
        assertThat(
                Shell.run(
                    rig.at(place),
                    "chmod 6777 f; " + AS_USER + "fallocate -l 9999 f; stat -c %a f"))
            .isEqualTo("777");
        assertThat(Shell.run(rig.at(place), "chmod 6777 f; echo y > f; echo z >> f; stat -c %a f"))
            .isEqualTo("6777");
      }
    }
  }
}
