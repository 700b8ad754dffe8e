package dev.memlend.e2e.standalone;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Checkout;
import dev.memlend.linux.ThreadCredentials;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A user other than root mounts through fusermount3. */
@Tag("system")
class UnprivilegedMountTest {
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void aUserMountsReadsWritesAndStops() throws IOException {
    Machine.require(ThreadCredentials.uid() == 0, "only root can become another user");
    // In a mount namespace, with a /dev/fuse that is open to all as it is on most machines.
    String asRoot =
        """
        mkdir -p dev copy/cli/target origin 'mount point'; cp -r "$0/bin" copy; cp "$0"/cli/*.options copy/cli
        cp -r "$0"/cli/target/{memlend.jar,lib} copy/cli/target; chown -R nobody .
        mount -t tmpfs tmpfs dev; mknod -m 666 dev/fuse c 10 229; mount --bind dev/fuse /dev/fuse
        exec setpriv --reuid=nobody --regid=nogroup --clear-groups bash -ec "$1"
        """;
    String asUser =
        """
        echo old >origin/f; mkfifo output
        copy/bin/memlend mount origin 'mount point' --agents "%s" --volume mine >output &
        trap 'kill $! 2>/dev/null || true' EXIT
        read -r _ <output
        cat 'mount point/f'; echo new >'mount point/g'; cat origin/g
        kill $!; wait $!; ls 'mount point'
        """
            .formatted(machine.freeAddress());

    assertThat(
            machine
                .run(
                    List.of(
                        "unshare",
                        "--mount",
                        "bash",
                        "-ec",
                        asRoot,
                        Checkout.ROOT.toString(),
                        asUser))
                .orFail()
                .lines())
        .containsExactly("old", "new");
  }
}
