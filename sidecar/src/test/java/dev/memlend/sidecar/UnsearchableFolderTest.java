package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.mount.FuseMount;
import java.nio.file.Files;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The server lacks the capabilities that let root search any folder, as another user's does. */
@NeedsRoot
class UnsearchableFolderTest {
  private static final String UNPRIVILEGED = "--bounding-set=-dac_override,-dac_read_search";

  @ParameterizedTest
  @ValueSource(strings = {"chmod 0", "setfacl -m u::-,u:5:r"})
  void workGoesOnBeneathAFolderThatCannotBeSearched(String lockOut) throws Exception {
    try (var rig = new Rig()) {
      try (var server =
          Server.mount(
              Launcher.withPrivileges(UNPRIVILEGED),
              rig.origin,
              rig.at("a"),
              WritePolicy.WRITE_THROUGH)) {
        Files.writeString(
            rig.at("script"),
            """
            mkdir -p a/top/work/deep; cd a/top/work/deep; echo old > old; top=$(realpath ../..)
            %s $top
            echo new > new; mkdir sub; mv new sub; cat old sub/new; ls ..
            cat $top/work/deep/old 2> /dev/null || echo denied
            chmod 755 $top
            """
                .formatted(lockOut));
        assertThat(Shell.run(rig.root, "setpriv " + UNPRIVILEGED + " bash -e script"))
            .isEqualTo("old\nnew\ndeep\ndenied");
        await()
            .until(
                () ->
                    !Shell.run(rig.root, "ls -l /proc/" + server.pid() + "/fd || true")
                        .contains("/top"));
      } finally {
        FuseMount.unmount(rig.at("a"));
      }
    }
  }

  @Test
  void workGoesOnBeneathAnotherUsersFolderThatRootMayNotSearchEither() throws Exception {
    try (var rig = new Rig();
        var filer = Filer.mount(rig.origin, rig.at("filer"), Filer.Squash.ROOT);
        var _ = Server.mount(filer.folder(), rig.at("a"), WritePolicy.WRITE_THROUGH)) {
      Shell.run(rig.origin, "mkdir -m 700 home; mkdir -m 777 home/work; chown 1000 home");
      String script =
          "cd a/home/work; exec setpriv --euid 0 setpriv --reuid 1234 sh -c \"echo x > f; cat f; cat ../work/f 2>&1 || true\"";
      assertThat(Shell.run(rig.root, "setpriv --euid 1000 bash -pc '" + script + "'"))
          .isEqualTo("x\ncat: ../work/f: Permission denied");
    }
  }
}
