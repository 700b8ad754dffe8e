package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.linux.UnixSocket;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the kernel has cached for one user, or serves by itself, is no way in for another. */
@NeedsRoot
class CachedPermissionsTest {
  private static final String AS_USER = "setpriv --reuid 1234 --regid 1234 --clear-groups ";

  private final Rig rig = new Rig();

  CachedPermissionsTest() throws IOException {
    rig.mount("a", WritePolicy.WRITE_THROUGH);
  }

  @AfterEach
  void unmount() throws IOException {
    rig.close();
  }

  @ParameterizedTest
  @ValueSource(strings = {"chmod 700 a/d", "chmod 700 origin/d", "setfacl -m u:1234:- a/d"})
  void closingAFolderStopsOpensAndChangesBeneathItAtOnce(String close) throws Exception {
    for (String attempt :
        List.of(
            "cat a/d/sub/f",
            "ls a/d/sub",
            "chmod 600 a/d/sub/f",
            "rm -f a/d/sub/f",
            "mkdir a/d/sub/new")) {
      String script =
          "rm -rf a/d; mkdir -p a/d/sub; echo x > a/d/sub/f; chown -R 1234 a/d/sub; cat a/d/sub/f > /dev/null; ";
      assertThat(Shell.run(rig.root, script + close + "; " + AS_USER + attempt + " || true"))
          .as(attempt)
          .endsWith("Permission denied");
    }
  }

  @Test
  void runningAProgramTakesTheCallersOwnExecuteBit() throws Exception {
    Shell.run(
        rig.origin, "for mode in 700 744 711; do cp /bin/echo $mode; chmod $mode $mode; done");
    assertThat(
            Shell.run(
                rig.at("a"),
                AS_USER
                    + "sh -c 'for mode in 700 744 711; do ./$mode ran 2> /dev/null || echo denied; done'"))
        .isEqualTo("denied\ndenied\nran");
  }

  @Test
  void anotherUsersFifoCanBeExaminedButLeadsNowhere() throws Exception {
    Shell.run(rig.at("a"), "mkfifo -m 600 private; mkfifo -m 666 public");
    try (var _ = OpenFile.open(rig.at("a/private"), OpenFlags.READ_WRITE);
        var _ = OpenFile.open(rig.at("a/public"), OpenFlags.READ_WRITE)) {
      String write = AS_USER + "dd if=/dev/null oflag=nonblock status=none of=";
      assertThat(Shell.run(rig.at("a"), write + "public")).isEmpty();
      assertThat(Shell.run(rig.at("a"), write + "private || true"))
          .endsWith("No such device or address");
      assertThat(Shell.run(rig.at("a"), AS_USER + "stat -c '%a %i' private"))
          .isEqualTo(Shell.run(rig.origin, "stat -c '%a %i' private"));
      assertThat(Shell.run(rig.at("a"), "dd if=/dev/null oflag=nonblock status=none of=private"))
          .isEmpty();
    }
  }

  @Test
  void anotherUsersSocketRefusesTheConnection() throws Exception {
    try (var _ = UnixSocket.listen(rig.at("a/socket"))) {
      Shell.run(rig.at("a"), "chmod 600 socket");
      UnixSocket.connect(rig.at("a/socket")).close();
      var stranger =
          new FutureTask<>(
              () -> {
                ThreadCredentials.assume(1234, 1234);
                try (var _ = UnixSocket.connect(rig.at("a/socket"))) {
                  return 0;
                } catch (ErrnoException e) {
                  return e.errno();
                } finally {
                  ThreadCredentials.assume(0, 0);
                }
              });
      Thread.ofPlatform().start(stranger);
      assertThat(stranger.get()).as("ECONNREFUSED").isEqualTo(111);
      UnixSocket.connect(rig.at("a/socket")).close();
    }
  }
}
