package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.Waits;
import dev.memlend.files.CachedVolume;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.protocol.Placement;
import dev.memlend.sidecar.Filer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Real mounts and the library under a metadata TTL, on a volume that counts its calls. */
@Tag("system")
class MetadataCacheTest {
  private static final String ALICE = "setpriv --reuid 1234 --regid 1234 --clear-groups ";
  private static final String BOB = "setpriv --reuid 4321 --regid 4321 --clear-groups ";
  private static final String WALK =
      "find . | sort; ls -lR; cat link; find . -type f | sort | xargs cat | cksum; test ! -e d1/no";

  @RegisterExtension final Machine machine = new Machine();
  private Path backing;
  private Filer filer;
  private String agent;
  private Daemon latest;
  private int mounts;

  @BeforeEach
  void startAVolumeAndAnAgent() throws IOException {
    Machine.require(ThreadCredentials.uid() == 0, "it needs root");
    backing = machine.folder("backing");
    sh(
        backing,
        """
        chmod 755 . ..; mkdir d1 d2 big
        for i in $(seq 20); do seq $i 3000 > d1/f$i; echo $i > d2/f$i; done
        for i in $(seq 400); do echo $i > big/file-$i; done
        ln -s d2/f7 link
        """);
    filer = machine.closeAtEnd(Filer.mount(backing, machine.folder("filer")));
    agent = machine.freeAddress();
    machine.startAgent(agent);
  }

  private static String sh(Path folder, String script) {
    return Command.run("sh", "-ec", "cd \"$0\"; export LC_ALL=C; " + script, folder.toString())
        .orFail();
  }

  private Path mount(String... flags) throws IOException {
    Path folder = machine.folder("mount" + mounts++);
    latest = machine.startMount(filer.folder(), folder, List.of(agent), flags);
    return folder;
  }

  private Path cachedMount() throws IOException {
    return mount("--metadata-ttl", "1h");
  }

  /** A young file is cached only once a mount has itself seen it unchanged for a while. */
  private void warm(String script) throws IOException {
    Path first = cachedMount();
    for (int pass = 0; pass < 3; pass++) {
      sh(first, script);
      Waits.letFilesSettle();
    }
    eventually("the listings and pages to reach the agent")
        .until(
            () ->
                latest.metrics().get("memlend_metadata_listings_pending{volume=\"test\"}") == 0
                    && latest.metrics().get("memlend_cache_puts_pending") == 0);
  }

  @Test
  void aNewMountAndTheLibrarySpareTheVolumeNearlyAllCalls() throws IOException {
    warm(WALK);
    Path second = cachedMount();
    String bare = sh(filer.folder(), WALK);

    // The first pass also checks the inode numbers, and asks about the volume's top.
    assertThat(sh(second, "ls -l")).contains("link");
    long before = filer.calls() - filer.calls(Filer.Op.STATFS);
    assertThat(sh(second, WALK)).isEqualTo(bare);
    assertThat(sh(second, WALK)).isEqualTo(bare);
    assertThat(filer.calls() - filer.calls(Filer.Op.STATFS) - before)
        .as("calls for 440 files, twice")
        .isLessThan(10);

    try (var volume =
        CachedVolume.builder(filer.folder(), "test", List.of(agent))
            .keyFile(machine.home().resolve(".config/memlend/key"))
            .bypass(Placement.Bypass.NEVER)
            .metadataTtl("1h")
            .open()) {
      Path root = volume.root();
      before = filer.calls();
      try (var paths = Files.walk(root)) {
        var files = paths.filter(Files::isRegularFile).toList();
        assertThat(files).hasSize(441);
        for (Path file : files) {
          assertThat(Files.readAllBytes(file))
              .isEqualTo(Files.readAllBytes(backing.resolve(root.relativize(file).toString())));
        }
      }
      assertThat(Files.exists(root.resolve("d1/no"))).isFalse();
      assertThat(filer.calls() - before).isLessThan(10);

      try (var open = Files.newInputStream(root.resolve("d2/f2"))) {
        Files.writeString(root.resolve("d2/f1"), "longer");
        Files.move(root.resolve("d2/f2"), root.resolve("d1/no"));
        Files.setLastModifiedTime(root.resolve("d2/f3"), FileTime.fromMillis(5000));
        assertThat(open).hasContent("2");
      }
      assertThat(Files.readString(root.resolve("d2/f1"))).isEqualTo("longer");
      assertThat(Files.readString(root.resolve("d1/no"))).isEqualTo("2\n");
      assertThat(Files.exists(root.resolve("d2/f2"))).isFalse();
      assertThat(Files.getLastModifiedTime(root.resolve("d2/f3")).toMillis()).isEqualTo(5000);
    }
  }

  @Test
  void ownChangesAndLocksShowAtOnceAndOthersChangesWithARevision() throws IOException {
    warm(WALK);
    Path mount = cachedMount();
    sh(mount, WALK);
    sh(backing, "echo theirs > d1/new; mkdir d1/made; echo changed > d2/f1; echo also > d2/f2");

    assertThat(sh(mount, "test ! -e d1/new; cat d2/f1")).isEqualTo("1");
    assertThat(sh(mount, "exec 3<>d2/f2; flock 3; cat d2/f2; stat -c %s d2/f2"))
        .isEqualTo("also\n5");
    assertThat(sh(mount, "test ! -e d1/made; mkdir -p d1/made; test -d d1/made")).isEmpty();
    assertThat(
            sh(
                mount,
                """
                test ! -e big/mine; echo mine > big/mine; echo more >> big/file-1; rm big/file-2
                mv big/file-3 big/moved; chmod 600 big/file-4; ln -sfn big/file-5 link; mv big large
                ls large | wc -l; cd large; cat mine file-1 moved ../link 2>&1 || stat -c %a file-4
                """))
        .isEqualTo("400\nmine\n1\nmore\n3\ncat: ../link: No such file or directory\n600");
    assertThat(sh(mount("--metadata-ttl", "1h", "--revision", "2"), "cat d1/new d2/f1"))
        .isEqualTo("theirs\nchanged");
  }

  @Test
  void aUserGetsNothingThatAnotherHasCached() throws IOException {
    sh(backing, "chown -R 1234 d1 d2; chmod 700 d1; chmod 600 d2/f1");
    String reads = "sh -c 'ls d1 | wc -l; stat -c %s d1/f20; cat d2/f1 d2/f2'";
    warm(ALICE + reads);
    Path mount = cachedMount();

    long before = filer.calls(Filer.Op.OPEN, Filer.Op.OPENDIR);
    assertThat(sh(mount, ALICE + reads)).isEqualTo(sh(backing, reads));
    assertThat(filer.calls(Filer.Op.OPEN, Filer.Op.OPENDIR)).isEqualTo(before);
    for (int pass = 0; pass < 2; pass++) {
      assertThat(sh(mount, BOB + reads + " 2>&1 || true"))
          .isEqualTo(sh(backing, BOB + reads + " 2>&1 || true"))
          .contains("Permission denied");
      Waits.letFilesSettle();
    }
  }

  @Test
  void withNoTtlReopeningAFileCostsOneCallAndStillShowsChanges() throws IOException {
    Path mount = mount();
    Path file = mount.resolve("d2/f1");
    sh(mount, "cat d2/f1; sleep 1; cat d2/f1; sleep 1.2; cat d2/f1");

    long before = filer.calls();
    for (int open = 0; open < 500; open++) {
      Files.newInputStream(file).close();
    }
    assertThat(filer.calls() - before).isLessThan(600);

    sh(backing, "echo new > d2/new; mv d2/new d2/f1");
    assertThat(file).hasContent("new");
    sh(mount, "for i in 1 2 3; do " + ALICE + "cat d2/f2; done");
    sh(backing, "chmod 600 d2/f2");
    assertThat(sh(mount, ALICE + "cat d2/f2 2>&1 || true")).contains("Permission denied");
  }
}
