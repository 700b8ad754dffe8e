package dev.memlend.sidecar.fs;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.fs.api.Operation.CreateTemporary;
import dev.memlend.sidecar.fs.api.Operation.Forget;
import dev.memlend.sidecar.fs.api.Operation.ForgetMany;
import dev.memlend.sidecar.fs.api.Operation.GetSpace;
import dev.memlend.sidecar.fs.api.Operation.GetXattr;
import dev.memlend.sidecar.fs.api.Operation.MakeLink;
import dev.memlend.sidecar.fs.api.Operation.MakeSymlink;
import dev.memlend.sidecar.fs.api.Operation.ReadLink;
import dev.memlend.sidecar.fs.api.Operation.Rename;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.recovery.NodeTable;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class NameSemanticsTest extends MemoryMounts {
  @Test
  void aNewNameShowsAtOnceOnAnotherMount() throws IOException {
    assertFails(Errno.ENOENT, () -> b.lookUp("f"));
    a.put("f", "one");

    assertThat(b.get("f")).isEqualTo("one");
  }

  @Test
  void aListingGoesOnWhereItLeftOff() throws IOException {
    for (String name : List.of("a", "b", "c", "d", "e", "f", "g")) {
      a.makeFolder(name);
    }

    assertThat(b.list("")).containsExactly("a", "b", "c", "d", "e", "f", "g");
  }

  @Test
  void onlyAnExclusiveCreateMindsThatAnotherWasFirst() throws IOException {
    b.put("f", "theirs");

    assertFails(Errno.EEXIST, () -> a.create("f", OpenFlags.EXCLUSIVE));
    assertThat(a.read(a.create("f", OpenFlags.READ_WRITE))).isEqualTo("theirs");
    assertThat(a.read(a.create("f", OpenFlags.READ_WRITE | OpenFlags.TRUNCATE))).isEmpty();
  }

  @Test
  void hardLinksShareANodeThatOutlivesOneName() throws IOException {
    a.put("f", "one");
    a.link("f", "g");
    long node = a.lookUp("f");
    assertThat(a.lookUp("g")).isEqualTo(node);

    b.remove("g");

    assertThat(a.stat(node).links()).isOne();
  }

  @Test
  void aSymbolicLinkKeepsItsTarget() throws IOException {
    a.call(NodeTable.ROOT, new MakeSymlink(Name.of("link"), Name.of("../elsewhere")));

    assertThat(b.text(b.lookUp("link"), new ReadLink())).isEqualTo("../elsewhere");
  }

  @Test
  void nodesFollowTheRenameOfAFolderAbove() throws IOException {
    a.makeFolder("d");
    a.put("d/f", "one");
    // The first open after a write is refused, so that the kernel asks for the new size.
    assertThat(a.get("d/f")).isEqualTo("one");
    long node = a.lookUp("d/f");

    a.rename("d", "e", 0);

    assertThat(a.read(a.open(node, OpenFlags.READ_ONLY))).isEqualTo("one");
  }

  @Test
  void anExchangeSwapsTwoNodesAndARefusedRenameMovesNone() throws IOException {
    a.put("f", "short");
    a.put("g", "the longer");
    long f = a.lookUp("f");
    long g = a.lookUp("g");

    assertFails(Errno.EEXIST, () -> a.rename("f", "g", 1));
    a.rename("f", "g", Rename.EXCHANGE);

    assertThat(List.of(a.stat(f).size(), a.stat(g).size())).containsExactly(5L, 10L);
    assertThat(List.of(a.lookUp("g"), a.lookUp("f"))).containsExactly(f, g);
  }

  @Test
  void aNodeThatAnotherHasMovedIsStaleUntilItIsLookedUpAgain() throws IOException {
    long folder = a.makeFolder("d");
    b.rename("d", "e", 0);

    assertFails(Errno.ESTALE, () -> a.stat(folder));
    assertThat(a.lookUp("e")).isEqualTo(folder);
    assertThat(a.stat(folder).isDirectory()).isTrue();
  }

  @Test
  void aSecondAttemptToOpenSucceedsThoughTheFileIsReplacedAgain() throws IOException {
    a.put("f", "one");
    long first = a.lookUp("f");
    b.put("new", "two");
    b.rename("new", "f", 0);
    assertFails(Errno.ESTALE, () -> a.open(first, OpenFlags.READ_ONLY));

    long second = a.lookUp("f");
    b.put("new", "three");
    b.rename("new", "f", 0);

    assertThat(a.read(a.open(second, OpenFlags.READ_ONLY))).isEqualTo("two");
  }

  @Test
  void aForgottenNodeIsGone() throws IOException {
    long node = a.makeFolder("d");
    a.lookUp("d");

    a.call(node, new Forget(node, 1));
    assertThat(a.stat(node).isDirectory()).isTrue();
    a.call(0, new ForgetMany(List.of(new Forget(node, 1))));
    assertFails(Errno.ESTALE, () -> a.stat(node));
  }

  @Test
  void deepTreesWork() throws IOException {
    String path = "d";
    for (int depth = 0; depth < 40; depth++, path += "/d") {
      a.makeFolder(path);
    }
    a.put(path, "deep");

    assertThat(b.get(path)).isEqualTo("deep");
  }

  @Test
  void aRemovedFileWorksWhileItIsOpenEvenAfterAKill() throws IOException {
    var file = a.create("f", OpenFlags.READ_WRITE);
    a.remove("f");
    a.write(file, 0, "still here");
    a.kill();

    assertThat(a.read(file)).isEqualTo("still here");
    assertThat(a.change(file.node(), AttributeChange.ofSize(5)).links()).isZero();
    assertThat(a.read(file)).isEqualTo("still");
    assertThat(a.list("")).isEmpty();
  }

  @Test
  void aRemovedWorkingDirectoryKeepsItsAttributes() throws IOException {
    long folder = a.makeFolder("d");
    a.remove("d");

    assertThat(a.change(folder, AttributeChange.ofMode(0700)).mode()).isEqualTo(040700);
    assertThat(a.stat(folder).links()).isZero();
    assertFails(Errno.ENODATA, () -> a.call(folder, new GetXattr(Name.of("user.x"), 0)));
    assertThat(a.call(folder, new GetSpace())).isInstanceOf(Result.Space.class);
  }

  @Test
  void aTemporaryFileCanGetAName() throws IOException {
    var made =
        (Result.Created) a.call(NodeTable.ROOT, new CreateTemporary(OpenFlags.READ_WRITE, 0600, 0));
    assertThat(a.list("")).isEmpty();

    a.call(NodeTable.ROOT, new MakeLink(Name.of("f"), made.entry().node()));

    assertThat(a.lookUp("f")).isEqualTo(made.entry().node());
  }

  @Test
  void aResentChangeOfNamesIsNotMadeTwice() throws IOException {
    a.makeFolder("d");
    assertThat(a.killAndResend()).isInstanceOf(Result.Entry.class);

    a.put("f", "one");
    a.rename("f", "g", 0);
    b.put("f", "another's");
    a.killAndResend();
    assertThat(b.get("g")).isEqualTo("one");

    a.remove("g");
    b.put("g", "another's");
    a.killAndResend();
    assertThat(b.list("")).containsExactly("d", "f", "g");
  }
}
