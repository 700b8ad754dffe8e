package dev.memlend.sidecar.csi;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Kernel;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.linux.Stat;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.linux.Timestamp;
import dev.memlend.sidecar.Filer;
import dev.memlend.sidecar.Launcher;
import dev.memlend.sidecar.NeedsRoot;
import dev.memlend.sidecar.OpenFile;
import dev.memlend.sidecar.Shell;
import dev.memlend.sidecar.WritePolicy;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.AttributeChange;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.stream.Collectors;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Users do the same things to like trees, on the bare volume and through a sidecar. */
@NeedsRoot
class AccessMatrixTest {
  private static final int OWNER = 1000;
  private static final int TEAM = 99;
  private static final List<String> FOLDER_MODES =
      List.of("700", "750", "711", "755", "777", "1777");
  private static final List<String> FILE_MODES = List.of("600", "640", "604", "666");
  private static final Name XATTR = Name.of("user.colour");

  enum Export {
    LOCAL,
    NO_SQUASH,
    ROOT_SQUASH,
    ALL_SQUASH
  }

  /** Root is first, so that no other has to load a class. */
  private enum User {
    ROOT(0, ThreadCredentials.FILE_CAPABILITIES),
    ROOT_WITHOUT_CAPABILITIES(0, 0),
    THE_OWNER(OWNER, 0),
    TEAMMATE(1001, 0),
    STRANGER(1002, 0),
    STRANGER_WITH_DAC_OVERRIDE(1002, ThreadCredentials.DAC_OVERRIDE);

    private final int uid;
    private final int capabilities;

    User(int uid, int capabilities) {
      this.uid = uid;
      this.capabilities = capabilities;
    }

    void run(Runnable action) throws Exception {
      var task =
          new FutureTask<>(
              () -> {
                ThreadCredentials.assumeGroups(
                    this == TEAMMATE || this == THE_OWNER ? List.of(TEAM) : List.of());
                ThreadCredentials.assume(uid, uid);
                ThreadCredentials.assumeCapabilities(capabilities);
                action.run();
                return true;
              });
      Thread.ofPlatform().start(task);
      task.get();
    }
  }

  @FunctionalInterface
  private interface Call {
    void on(int top, String folder, String mode) throws ErrnoException;
  }

  @ParameterizedTest
  @EnumSource
  void aRootSidecarAllowsJustWhatTheVolumeDoes(Export export) throws Exception {
    var outcomes = compare(export, /* asRoot= */ true);
    assertThat(outcomes).filteredOn(outcome -> outcome.bare != outcome.mount).isEmpty();
  }

  @ParameterizedTest
  @EnumSource
  void anotherSidecarDoesForItsUserAndAllowsOthersNoMore(Export export) throws Exception {
    var outcomes = compare(export, /* asRoot= */ false);
    // It cannot tell that root is squashed. Root gets what it would by becoming the sidecar's user.
    var owners =
        outcomes.stream()
            .filter(outcome -> outcome.user == User.THE_OWNER && outcome.bare == 0)
            .map(Outcome::what)
            .collect(Collectors.toSet());
    assertThat(outcomes)
        .filteredOn(
            outcome ->
                outcome.bare != outcome.mount
                    && (outcome.user == User.THE_OWNER || outcome.mount == 0))
        .filteredOn(
            outcome ->
                !(export == Export.ROOT_SQUASH
                    && outcome.user == User.ROOT
                    && owners.contains(outcome.what)))
        .isEmpty();
    assertThat(outcomes)
        .anyMatch(
            outcome ->
                outcome.user == User.STRANGER
                    && outcome.what.endsWith("read")
                    && outcome.mount == 0);
  }

  private record Outcome(User user, String what, int bare, int mount) {}

  private static List<Outcome> compare(Export export, boolean asRoot) throws Exception {
    var outcomes = new ArrayList<Outcome>();
    try (var kubelet = new Kubelet(Kubelet.POD_OF_THE_TEST, Kernel.isAtLeast(6, 9))) {
      var rig = kubelet.rig;
      Path backing = export == Export.LOCAL ? rig.origin : Files.createDirectory(rig.at("backing"));
      var folders = plant(backing, export);
      kubelet.launchSidecarsWith(
          asRoot ? Launcher.ROOT_SIDECAR : Launcher.asUser(OWNER, TEAM, rig.root));
      try (var _ =
          export == Export.LOCAL ? null : Filer.mount(backing, rig.origin, squashOf(export))) {
        kubelet.startSidecar(WritePolicy.WRITE_THROUGH);
        for (var user : User.values()) {
          var bare = attemptAll(user, rig.origin, "bare", folders);
          var mount = attemptAll(user, kubelet.mount, "mount", folders);
          bare.forEach(
              (what, errno) -> outcomes.add(new Outcome(user, what, errno, mount.get(what))));
        }
      }
    }
    assertThat(outcomes).extracting(Outcome::bare).contains(0, Errno.EACCES, Errno.EPERM);
    return outcomes;
  }

  private static Filer.Squash squashOf(Export export) {
    return switch (export) {
      case ROOT_SQUASH -> Filer.Squash.ROOT;
      case ALL_SQUASH -> Filer.Squash.ALL;
      default -> Filer.Squash.NONE;
    };
  }

  /** Makes a tree for each user and side, and returns the folders in one. */
  private static List<String> plant(Path backing, Export export) throws IOException {
    var folders = new ArrayList<>(FOLDER_MODES);
    folders.addAll(List.of("foreign", export == Export.LOCAL ? "acl" : "plain"));
    Shell.run(
        backing,
        """
        chmod 755 .; mkdir -m 755 tree; cd tree; mkdir -m 755 %1$s
        for folder in %1$s; do
          for mode in %2$s; do for use in file moved removed; do echo text > $folder/$use$mode; done; ln -s target $folder/symlink$mode; done
        done
        for mode in %2$s; do chmod $mode */{file,moved,removed}$mode; done
        for mode in %3$s; do chmod $mode $mode; done
        chown -hR %4$d:%5$d *; chown -hR 77:77 foreign
        if [ -d acl ]; then setfacl -m u:1002:- acl; setfacl -m u:1001:rw acl/file*; fi
        cd ..; for user in %6$s; do cp -a tree bare$user; cp -a tree mount$user; done
        """
            .formatted(
                String.join(" ", folders),
                String.join(" ", FILE_MODES),
                String.join(" ", FOLDER_MODES),
                export == Export.ALL_SQUASH ? Filer.ANONYMOUS : OWNER,
                TEAM,
                Arrays.stream(User.values()).map(User::name).collect(Collectors.joining(" "))));
    return folders;
  }

  private static Map<String, Integer> attemptAll(
      User user, Path volume, String side, List<String> folders) throws Exception {
    var errnos = new LinkedHashMap<String, Integer>();
    var calls = calls();
    try (var top = OpenFile.open(volume, OpenFlags.PATH)) {
      for (String name : folders) {
        String folder = side + user + "/" + name;
        // This leaves names, attributes and pages in the kernel's cache for the next user to find.
        (user == User.ROOT ? user : User.THE_OWNER)
            .run(
                () ->
                    FILE_MODES.forEach(mode -> errnoOf(calls.get("read"), top.fd(), folder, mode)));
        user.run(
            () ->
                calls.forEach(
                    (what, call) ->
                        FILE_MODES.forEach(
                            mode ->
                                errnos.put(
                                    name + "/" + mode + " " + what,
                                    errnoOf(call, top.fd(), folder, mode)))));
      }
    }
    return errnos;
  }

  private static int errnoOf(Call call, int top, String folder, String mode) {
    try {
      call.on(top, folder, mode);
      return 0;
    } catch (ErrnoException e) {
      return e.errno();
    }
  }

  private static Map<String, Call> calls() {
    var calls = new LinkedHashMap<String, Call>();
    calls.put("stat", (top, folder, mode) -> Stat.at(top, Name.of(folder + "/file" + mode)));
    calls.put("read", onFile(OpenFlags.READ_ONLY, fd -> new OpenFile(fd).text()));
    calls.put("write", onFile(OpenFlags.READ_WRITE, fd -> new OpenFile(fd).write(0, "x")));
    calls.put(
        "append",
        onFile(OpenFlags.WRITE_ONLY | OpenFlags.APPEND, fd -> new OpenFile(fd).write(0, "x")));
    calls.put("overwrite", onFile(OpenFlags.READ_ONLY | OpenFlags.TRUNCATE, _ -> {}));
    calls.put(
        "lock", onFile(OpenFlags.WRITE_ONLY, fd -> new OpenFile(fd).lock(RangeLock.EXCLUSIVE)));
    calls.put("truncate", onFile(OpenFlags.PATH, fd -> Attributes.setSize(fd, 1)));
    calls.put("access", onFile(OpenFlags.PATH, fd -> Attributes.checkAccess(fd, Access.WRITE)));
    calls.put("chmod", onFile(OpenFlags.PATH, fd -> Attributes.setMode(fd, Stat.of(fd).mode())));
    calls.put(
        "chgrp",
        onFile(
            OpenFlags.PATH,
            fd -> Attributes.setOwner(fd, AttributeChange.KEEP, Stat.of(fd).gid())));
    calls.put(
        "touch",
        onFile(OpenFlags.PATH, fd -> Attributes.setTimes(fd, Timestamp.NOW, Timestamp.NOW)));
    calls.put(
        "backdate",
        onFile(OpenFlags.PATH, fd -> Attributes.setTimes(fd, Timestamp.OMIT, new Timestamp(1, 0))));
    calls.put(
        "setxattr",
        onFile(OpenFlags.PATH, fd -> Attributes.setExtended(fd, XATTR, MemorySegment.NULL, 0)));
    calls.put(
        "getxattr",
        onFile(OpenFlags.PATH, fd -> Attributes.getExtended(fd, XATTR, MemorySegment.NULL)));
    calls.put(
        "list",
        (top, folder, _) -> Directories.open(top, Name.of(folder), OpenFlags.DIRECTORY, 0).close());
    calls.put(
        "readlink",
        (top, folder, mode) -> {
          try (var link =
                  Directories.openBeneath(
                      top, Name.of(folder + "/symlink" + mode), OpenFlags.PATH);
              var arena = Arena.ofConfined()) {
            Directories.readSymlink(link.fd(), arena.allocate(64));
          }
        });
    calls.put(
        "link",
        (top, folder, mode) ->
            onFile(
                    OpenFlags.PATH,
                    fd -> Directories.makeLink(top, Name.of(folder + "/link" + mode), fd))
                .on(top, folder, mode));
    calls.put(
        "create and reopen",
        (top, folder, mode) -> {
          for (int turn = 0; turn < 2; turn++) {
            Directories.open(
                    top,
                    Name.of(folder + "/new" + mode),
                    OpenFlags.WRITE_ONLY | OpenFlags.CREATE | OpenFlags.APPEND,
                    0600)
                .close();
          }
        });
    calls.put(
        "mkdir",
        (top, folder, mode) ->
            Directories.makeDirectory(top, Name.of(folder + "/sub" + mode), 0700));
    calls.put(
        "rename",
        (top, folder, mode) ->
            Directories.rename(
                top, Name.of(folder + "/moved" + mode), top, Name.of(folder + "/to" + mode), 0));
    calls.put(
        "unlink",
        (top, folder, mode) -> Directories.unlink(top, Name.of(folder + "/removed" + mode)));
    return calls;
  }

  @FunctionalInterface
  private interface Use {
    void of(int fd) throws ErrnoException;
  }

  private static Call onFile(int flags, Use use) {
    return (top, folder, mode) -> {
      try (var file = Directories.open(top, Name.of(folder + "/file" + mode), flags, 0)) {
        use.of(file.fd());
      }
    };
  }
}
