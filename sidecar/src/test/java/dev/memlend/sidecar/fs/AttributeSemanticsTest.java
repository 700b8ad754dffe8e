package dev.memlend.sidecar.fs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.fs.api.Operation.CheckAccess;
import dev.memlend.sidecar.fs.api.Operation.GetXattr;
import dev.memlend.sidecar.fs.api.Operation.ListXattrs;
import dev.memlend.sidecar.fs.api.Operation.Lookup;
import dev.memlend.sidecar.fs.api.Operation.RemoveXattr;
import dev.memlend.sidecar.fs.api.Operation.SetXattr;
import dev.memlend.sidecar.fs.api.Result;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import org.junit.jupiter.api.Test;

class AttributeSemanticsTest extends MemoryMounts {
  private static final int KEEP = AttributeChange.KEEP;

  @Test
  void aChangeSetsJustWhatItNames() throws IOException {
    a.put("f", "one");
    var time = new Timestamp(1234, 5);

    a.change(a.lookUp("f"), new AttributeChange(KEEP, 7, KEEP, KEEP, Timestamp.OMIT, time));

    assertThat(b.stat(b.lookUp("f")))
        .extracting(Stat::mode, Stat::uid, Stat::gid, Stat::size, Stat::mtime)
        .containsExactly(0100644, 7, 0, 3L, time);
  }

  @Test
  void extendedAttributesComeAndGo() throws IOException {
    long node = a.makeFolder("d");
    var name = Name.of("user.colour");

    a.call(node, new SetXattr(name, MemorySegment.ofArray("red".getBytes(UTF_8)), 0));

    assertThat(a.call(node, new GetXattr(name, 0))).isEqualTo(new Result.Count(3));
    assertThat(a.text(node, new GetXattr(name, 100))).isEqualTo("red");
    assertThat(a.text(node, new ListXattrs(100))).isEqualTo("user.colour\0");
    a.call(node, new RemoveXattr(name));
    a.killAndResend();
    assertFails(Errno.ENODATA, () -> a.call(node, new GetXattr(name, 100)));
  }

  @Test
  void aWriteClearsTheSetUserIdBit() throws IOException {
    var file = a.create("f", OpenFlags.WRITE_ONLY);
    a.change(file.node(), AttributeChange.ofMode(04755));

    a.write(file, 0, "new");

    assertThat(a.stat(file.node()).mode()).isEqualTo(0100755);
  }

  @Test
  void aCallerThatTheVolumeCannotJudgeMustPassTheModeBits() throws IOException {
    a.makeFolder("d");
    a.put("d/f", "root's");
    long node = a.lookUp("d/f");
    a.uid = 1000;

    assertThat(a.get("d/f")).isEqualTo("root's");
    assertFails(Errno.EACCES, () -> a.open("d/f", OpenFlags.WRITE_ONLY));
    assertFails(Errno.EACCES, () -> a.call(node, new CheckAccess(Access.WRITE)));
    assertFails(Errno.EACCES, () -> a.change(node, AttributeChange.ofSize(0)));
    assertFails(Errno.EPERM, () -> a.change(node, AttributeChange.ofMode(0777)));
    assertFails(Errno.EACCES, () -> a.remove("d/f"));
    assertFails(Errno.EACCES, () -> a.put("d/g", "mine"));
    a.put("mine", "mine");
    var toRoot = new AttributeChange(KEEP, 0, KEEP, KEEP, Timestamp.OMIT, Timestamp.OMIT);
    assertFails(Errno.EPERM, () -> a.change(a.lookUp("mine"), toRoot));
  }

  @Test
  void theKernelMayCacheNoNameFromAFolderThatSomeCannotSearch() throws IOException {
    long folder = a.makeFolder("d");
    a.put("d/f", "one");
    var lookup = new Lookup(Name.of("f"));
    assertThat(((Result.Entry) a.call(folder, lookup)).cacheName()).isTrue();

    a.change(folder, AttributeChange.ofMode(0700));

    assertThat(((Result.Entry) a.call(folder, lookup)).cacheName()).isFalse();
  }
}
