package dev.memlend.sidecar;

import static dev.memlend.sidecar.OpenFile.assertFails;
import static dev.memlend.sidecar.OpenFile.random;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.linux.UnixSocket;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Each case also runs on the bare volume, which shows that its expectations are the volume's. */
@NeedsRoot
@ParameterizedClass(name = "{0}")
@ValueSource(strings = {"origin", "through", "back"})
class PosixTest {
  private static final String AS_USER = "setpriv --reuid 1234 --regid 1234 --clear-groups ";
  private static final int ENOSPC = 28;
  private static final int EROFS = 30;
  private static Rig rig;

  private final String place;
  private Path dir;

  PosixTest(String place) {
    this.place = place;
  }

  @BeforeAll
  static void mount() throws IOException {
    rig = new Rig().on("tmpfs", "size=64m,mode=755");
    rig.mount("through", WritePolicy.WRITE_THROUGH);
    rig.mount("back", WritePolicy.WRITE_BACK);
  }

  @AfterAll
  static void unmount() throws IOException {
    rig.close();
  }

  @BeforeEach
  void makeFolder() throws IOException {
    dir = Files.createTempDirectory(rig.at(place), "case");
    sh("chmod 777 .");
  }

  @AfterEach
  void removeFolder() throws IOException {
    sh("rm -r \"$PWD\"");
  }

  private String sh(String script) throws IOException {
    return Shell.run(dir, script);
  }

  private Path onVolume(String name) {
    return rig.origin.resolve(dir.getFileName()).resolve(name);
  }

  @Test
  void appendsFollowEachOtherAndOtherWriters() throws Exception {
    sh("exec 3>>log; echo 1 >&3; echo 2 >> '" + onVolume("log") + "'; echo 3 >&3");
    assertThat(sh("cat log")).isEqualTo("1\n2\n3");
  }

  @Test
  void truncationCutsAndThenZeroFills() throws Exception {
    try (var file = OpenFile.direct(dir.resolve("f"))) {
      byte[] data = random(1, 200_704);
      file.write(0, data);
      assertThat(file.read(0, data.length)).isEqualTo(data);
      Io.truncate(file.fd(), 70_000);
      Io.truncate(file.fd(), data.length);
      Arrays.fill(data, 70_000, data.length, (byte) 0);
      assertThat(file.read(0, 262_144)).isEqualTo(data);
    }
  }

  @Test
  void sparseFilesPassFourGibibytes() throws Exception {
    long far = 5L << 30;
    try (var file = OpenFile.create(dir.resolve("f"))) {
      file.write(far, "end");
      assertThat(Stat.of(file.fd()).size()).isEqualTo(far + 3);
      assertThat(Stat.of(file.fd()).blocks()).isLessThan(8192);
      assertThat(Io.seek(file.fd(), 0, 3)).as("SEEK_DATA").isEqualTo(far);
    }
    try (var file = OpenFile.direct(dir.resolve("f"))) {
      assertThat(file.read(far - 4096, 8192))
          .hasSize(4099)
          .endsWith((byte) 0, (byte) 'e', (byte) 'n', (byte) 'd');
    }
  }

  @Test
  void fallocateReservesAndPunches() throws Exception {
    try (var file = OpenFile.direct(dir.resolve("f"))) {
      Io.allocate(file.fd(), 0, 0, 1 << 20);
      assertThat(Stat.of(file.fd()).blocks()).isEqualTo(2048);
      byte[] data = random(2, 1 << 20);
      file.write(0, data);
      Io.allocate(file.fd(), 3, 60_000, 100_000);
      Arrays.fill(data, 60_000, 160_000, (byte) 0);
      assertThat(file.read(0, data.length)).isEqualTo(data);
    }
  }

  @Test
  void renamesInAllForms() throws Exception {
    sh(
        "mkdir -p d/sub e; echo x > d/sub/x; echo y > y; echo z > z; exec 3< z; mv y z; test $(cat <&3) = z");
    assertThat(sh("cd d/sub; mv ../../d ../../e/moved; cat x ../../../z")).isEqualTo("x\ny");
    var z = Name.of(dir.resolve("z"));
    var e = Name.of(dir.resolve("e"));
    assertFails(
        Errno.EEXIST, () -> Directories.rename(Directories.CURRENT, z, Directories.CURRENT, e, 1));
    Directories.rename(Directories.CURRENT, z, Directories.CURRENT, e, Directories.RENAME_EXCHANGE);
    assertThat(sh("cat e z/moved/sub/x")).isEqualTo("y\nx");
    assertFails(Errno.ENOTEMPTY, () -> Directories.removeDirectory(Directories.CURRENT, z));
  }

  @Test
  void hardLinksAreOneFile() throws Exception {
    assertThat(
            sh(
                "echo 1 > a; for i in $(seq 20); do ln a l$i; done; echo 2 >> l3; rm l20 l19; stat -c %h a; cat a l1; stat -c %i * | sort -u | wc -l"))
        .isEqualTo("19\n1\n2\n1\n2\n1");
  }

  @Test
  void symbolicLinksFifosAndSockets() throws Exception {
    assertThat(
            sh(
                "ln -s ../nowhere s; touch -h -d @77 s; chown -h 5:6 s; readlink s; stat -c '%Y %u %g' s; mkfifo p; (echo hi > p &); cat p"))
        .isEqualTo("../nowhere\n77 5 6\nhi");
    try (var listener = UnixSocket.listen(dir.resolve("sock"));
        var _ = UnixSocket.connect(dir.resolve("sock"));
        var accepted = listener.accept()) {
      assertThat(accepted.fd()).isPositive();
    }
  }

  @Test
  void aDeletedFileLivesWhileItIsOpen() throws Exception {
    try (var file = OpenFile.direct(dir.resolve("f"))) {
      Files.delete(dir.resolve("f"));
      file.write(0, random(3, 4096));
      Attributes.setMode(file.fd(), 0600);
      assertThat(Stat.of(file.fd()))
          .extracting(Stat::links, Stat::mode, Stat::size)
          .containsExactly(0, 0100600, 4096L);
      assertThat(Files.readAllBytes(Path.of("/proc/self/fd/" + file.fd())))
          .isEqualTo(random(3, 4096));
    }
  }

  @Test
  void aNamelessFileCanBeLinked() throws Exception {
    try (var file = OpenFile.open(dir, OpenFlags.TEMPORARY | OpenFlags.READ_WRITE)) {
      file.write(0, "later");
      Directories.makeLink(Directories.CURRENT, Name.of(dir.resolve("named")), file.fd());
    }
    assertThat(onVolume("named")).hasContent("later");
  }

  @Test
  void modesOwnersAndTimes() throws Exception {
    assertThat(
            sh(
                "umask 027; touch f; mkdir d; stat -c %a f d; chown 7:8 f; chmod 4711 f; touch -m -d @-1.25 f; touch -a -d @9999999999 f; stat -c '%a %u %g %.2Y %X' f"))
        .isEqualTo("640\n750\n4711 7 8 -1.25 9999999999");
  }

  @Test
  void othersActAsThemselves() throws Exception {
    sh(
        "mkdir team; chown 0:99 team; chmod 2770 team; echo x > suid; chmod 4777 suid; cp /bin/true run; chmod 711 run");
    assertThat(
            sh(
                "setpriv --reuid 1234 --regid 1234 --groups 99 sh -c 'echo x > team/f; echo y >> suid; ./run; echo > suid'; stat -c '%u %g' team/f; stat -c %a suid"))
        .isEqualTo("1234 99\n777");
    assertThat(sh(AS_USER + "cat team/f run || true"))
        .isEqualTo("cat: team/f: Permission denied\ncat: run: Permission denied");
    assertThat(sh(AS_USER + "sh -c 'umask 222; exec 3> ro; echo x >&3'; cat ro")).isEqualTo("x");
  }

  @Test
  void accessControlListsBind() throws Exception {
    sh("umask 077; echo x > f; setfacl -m u:1234:r f; mkdir d; setfacl -d -m o::rw d; touch d/g");
    assertThat(sh(AS_USER + "cat f; stat -c %a d/g")).isEqualTo("x\n606");
  }

  @Test
  void extendedAttributes() throws Exception {
    var name = Name.of("trusted.colour");
    try (var file = OpenFile.create(dir.resolve("f"));
        var arena = Arena.ofConfined()) {
      var buffer = arena.allocate(4096);
      Attributes.setExtended(file.fd(), name, arena.allocateFrom(JAVA_BYTE, random(4, 3000)), 0);
      assertFails(Errno.EEXIST, () -> Attributes.setExtended(file.fd(), name, buffer, 1));
      assertThat(Attributes.getExtended(file.fd(), name, MemorySegment.NULL)).isEqualTo(3000);
      assertThat(
              buffer.asSlice(0, Attributes.getExtended(file.fd(), name, buffer)).toArray(JAVA_BYTE))
          .isEqualTo(random(4, 3000));
      assertThat(Attributes.listExtended(file.fd(), buffer)).isEqualTo(name.length() + 1);
      Attributes.removeExtended(file.fd(), name);
      assertFails(Errno.ENODATA, () -> Attributes.getExtended(file.fd(), name, buffer));
    }
  }

  @Test
  void namesAreBytesAndPathsHaveNoLimit() throws Exception {
    assertThat(
            sh(
                "n=$(printf '\\xff\\xfe\\n%0252d' 0); echo x > \"$n\"; ls -b | cut -c1-11; cat ./*; touch \"${n}0\" 2>/dev/null || echo long"))
        .isEqualTo("\\377\\376\\n0\nx\nlong");
    assertThat(
            sh(
                "n=$(printf '%0250d' 0); for i in $(seq 20); do mkdir $n; cd $n; done; echo deep > f; cat f"))
        .isEqualTo("deep");
  }

  @Test
  void sharedMappingsAreCoherentAndReachTheVolume() throws Exception {
    Files.write(dir.resolve("f"), new byte[8192]);
    try (var channel =
            FileChannel.open(dir.resolve("f"), StandardOpenOption.READ, StandardOpenOption.WRITE);
        var arena = Arena.ofConfined()) {
      var mapping = channel.map(FileChannel.MapMode.READ_WRITE, 0, 8192, arena);
      mapping.set(JAVA_BYTE, 5000, (byte) 'm');
      assertThat(sh("printf w | dd of=f conv=notrunc status=none; tr -d '\\0' < f"))
          .isEqualTo("wm");
      assertThat(mapping.get(JAVA_BYTE, 0)).isEqualTo((byte) 'w');
      mapping.force();
      assertThat(Files.readAllBytes(onVolume("f"))[5000]).isEqualTo((byte) 'm');
    }
  }

  @Test
  void theVolumesSizeAndErrorsComeThrough() throws Exception {
    assertThat(Files.getFileStore(dir).getTotalSpace()).isEqualTo(64 << 20);
    try (var file = OpenFile.create(dir.resolve("f"))) {
      assertFails(
          ENOSPC,
          () -> {
            for (long offset = 0; offset < 65 << 20; offset += 32_768) {
              file.write(offset, new byte[32_768]);
            }
            Io.sync(file.fd());
          });
      Io.truncate(file.fd(), 0);
    }
    await().untilAsserted(() -> Shell.run(rig.root, "mount -o remount,ro origin"));
    try {
      assertFails(EROFS, () -> OpenFile.create(dir.resolve("g")));
      assertFails(EROFS, () -> OpenFile.create(dir.resolve("f")));
    } finally {
      Shell.run(rig.root, "mount -o remount,rw origin");
    }
  }

  @Test
  void aDirectoryHoldsAHundredThousandEntries() throws Exception {
    var names = IntStream.range(0, 100_000).mapToObj(i -> "entry-" + i).toList();
    for (String name : names) {
      Files.createFile(onVolume(name));
    }
    try (var listing = Files.list(dir)) {
      assertThat(listing.map(path -> path.getFileName().toString()).sorted().toList())
          .isEqualTo(names.stream().sorted().toList());
    }
    for (String name : names) {
      Files.delete(onVolume(name));
    }
  }
}
