package dev.memlend.e2e.kernels;

import dev.memlend.e2e.Command;
import dev.memlend.sidecar.Shell;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Has several users try each kind of access, in folders of several owners and modes. */
final class AccessMatrix {
  private static final String TREE =
      """
      folder() {
        mkdir $1; echo secret > $1/private; echo text > $1/public
        chmod 600 $1/private; chmod $3 $1; chown -R $2:$2 $1
      }
      chmod 755 .; folder users 1000 700; folder roots 0 700; folder anonymous %d 700
      folder open 1000 777
      """
          .formatted(NfsServer.ANONYMOUS);

  /** Mostly the shell's own commands, as starting a program is slow here. */
  private static final String ATTEMPTS =
      """
      cd "$0" || exit
      try() { eval "$1" >/dev/null 2>$errors && echo "$UID $1: done" || echo "$UID $1: refused $(<$errors)"; }
      errors=/scratch/errors$UID
      for d in users roots anonymous open; do
        try "cd $d && cd .."
        try "compgen -G '$d/*'"
        for f in $d/private $d/public; do
          try "test -e $f"; try "test -r $f"; try "test -w $f"
          try "read < $f"; try "echo $UID >> $f"
        done
        try "echo one > $d/new$UID"; try "echo two >> $d/new$UID"
        try "chmod 640 $d/new$UID"; try "mv $d/new$UID $d/moved$UID"; try "mkdir $d/folder$UID"
      done
      try "chmod 666 open/private"; try "chown 2000 open/public"; try "rm -f users/public"
      """;

  private AccessMatrix() {}

  /** Each attempt's outcome through a mount of the export, and then what the server holds. */
  static List<String> tryAll(Path mount, String name) throws IOException {
    Path onServer = Files.createDirectory(NfsServer.EXPORT.resolve(name));
    Shell.run(onServer, TREE);
    var outcomes = new ArrayList<String>();
    // The owner goes first, and leaves names and pages in the kernel's caches for the others.
    for (int user : List.of(1000, 0, 2000)) {
      String[] words = {
        "setpriv",
        "--reuid=" + user,
        "--regid=" + user,
        "--clear-groups",
        "bash",
        "-c",
        ATTEMPTS,
        mount.resolve(name).toString()
      };
      String output = Command.run(words).orFail().replace(mount.resolve(name).toString(), "");
      outcomes.addAll(output.lines().toList());
    }
    String tree = "find . -printf '%p %U:%G %m\\n' | sort; grep -r '' . | sort";
    outcomes.addAll(Shell.run(onServer, tree).lines().toList());
    return outcomes;
  }
}
