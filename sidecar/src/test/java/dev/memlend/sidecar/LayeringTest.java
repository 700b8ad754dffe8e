package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.classfile.ClassFile;
import java.lang.classfile.constantpool.MemberRefEntry;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** Reads the compiled classes: each layer may use only those below it. */
class LayeringTest {
  private static final String SIDECAR = "dev/memlend/sidecar/";
  private static final String LINUX = "dev/memlend/linux/";

  /** A class's use of a field or method. */
  private record Use(String user, String owner, String member) {
    boolean is(String userPackage, String... ownerPackages) {
      return user.startsWith(SIDECAR + userPackage)
          && Arrays.stream(ownerPackages).anyMatch(owner::startsWith);
    }
  }

  private static final List<Use> USES = new ArrayList<>();

  @BeforeAll
  static void readClasses() throws Exception {
    var classes =
        Path.of(Sidecar.class.getProtectionDomain().getCodeSource().getLocation().toURI());
    try (var files = Files.walk(classes)) {
      for (Path file : files.filter(path -> path.toString().endsWith(".class")).toList()) {
        var model = ClassFile.of().parse(file);
        for (var entry : model.constantPool()) {
          if (entry instanceof MemberRefEntry member) {
            USES.add(
                new Use(
                    model.thisClass().asInternalName(),
                    member.owner().asInternalName(),
                    member.name().stringValue()));
          }
        }
      }
    }
  }

  @Test
  void noLayerUsesOneAboveIt() {
    assertThat(USES)
        .anyMatch(use -> use.is("fuse/", SIDECAR + "fs/"))
        .anyMatch(use -> use.is("fs/", SIDECAR + "backend/"));
    assertThat(
            USES.stream()
                .filter(
                    use ->
                        use.is(
                                "fs/",
                                SIDECAR + "fuse/",
                                SIDECAR + "backend/posix/",
                                "dev/memlend/mount/")
                            || use.is("fuse/", SIDECAR + "backend/posix/")
                            || use.is("backend/", SIDECAR + "fuse/", SIDECAR + "fs/")
                            || use.is(
                                "recovery/",
                                SIDECAR + "fuse/",
                                SIDECAR + "fs/",
                                SIDECAR + "backend/")))
        .isEmpty();
  }

  @Test
  void onlyThePosixBackendMakesSystemCallsOnTheVolume() {
    assertThat(USES).anyMatch(use -> use.is("backend/posix/", LINUX) && makesSystemCall(use));
    assertThat(
            USES.stream()
                .filter(use -> use.is("fs/", LINUX) || use.is("backend/", LINUX))
                .filter(use -> !use.is("backend/posix/", LINUX) && makesSystemCall(use)))
        .isEmpty();
    assertThat(USES.stream().filter(use -> use.is("fs/", "java/nio/file/", "java/nio/channels/")))
        .isEmpty();
  }

  @Test
  void theFileSystemReadsNoFieldOutOfBytes() {
    assertThat(USES).anyMatch(use -> use.is("fuse/", "") && isFieldAccess(use));
    assertThat(USES.stream().filter(use -> use.is("fs/", "") && isFieldAccess(use))).isEmpty();
  }

  private static boolean isFieldAccess(Use use) {
    return use.owner.equals("java/nio/ByteBuffer")
        || (use.owner.equals("java/lang/foreign/MemorySegment") && use.member.matches("[gs]et.*"));
  }

  /** Any use of the linux module counts, but for the pure methods of its value types. */
  private static boolean makesSystemCall(Use use) {
    return switch (use.owner.substring(LINUX.length())) {
      case "ErrnoException", "Identity", "OpenFlags", "Timestamp" -> false;
      case "Name" -> use.member.equals("ofDescriptor");
      case "Stat", "VolumeStat", "Privileges" -> use.member.matches("of|fresh|cached|at");
      case "RangeLock" -> use.member.matches("apply.*|findConflict|heldBy|wholeFileTypeOf");
      default -> true;
    };
  }
}
