package dev.memlend.sidecar.fuse;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.Name;
import dev.memlend.linux.RangeLock;
import dev.memlend.linux.Timestamp;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation;
import dev.memlend.sidecar.fs.api.Operation.Allocate;
import dev.memlend.sidecar.fs.api.Operation.CheckAccess;
import dev.memlend.sidecar.fs.api.Operation.Create;
import dev.memlend.sidecar.fs.api.Operation.CreateTemporary;
import dev.memlend.sidecar.fs.api.Operation.Flush;
import dev.memlend.sidecar.fs.api.Operation.Forget;
import dev.memlend.sidecar.fs.api.Operation.ForgetMany;
import dev.memlend.sidecar.fs.api.Operation.GetAttributes;
import dev.memlend.sidecar.fs.api.Operation.GetSpace;
import dev.memlend.sidecar.fs.api.Operation.GetXattr;
import dev.memlend.sidecar.fs.api.Operation.Interrupt;
import dev.memlend.sidecar.fs.api.Operation.Invalid;
import dev.memlend.sidecar.fs.api.Operation.ListFolder;
import dev.memlend.sidecar.fs.api.Operation.ListXattrs;
import dev.memlend.sidecar.fs.api.Operation.Lock;
import dev.memlend.sidecar.fs.api.Operation.Lookup;
import dev.memlend.sidecar.fs.api.Operation.MakeFolder;
import dev.memlend.sidecar.fs.api.Operation.MakeLink;
import dev.memlend.sidecar.fs.api.Operation.MakeNode;
import dev.memlend.sidecar.fs.api.Operation.MakeSymlink;
import dev.memlend.sidecar.fs.api.Operation.Open;
import dev.memlend.sidecar.fs.api.Operation.OpenFolder;
import dev.memlend.sidecar.fs.api.Operation.Read;
import dev.memlend.sidecar.fs.api.Operation.ReadLink;
import dev.memlend.sidecar.fs.api.Operation.Release;
import dev.memlend.sidecar.fs.api.Operation.Remove;
import dev.memlend.sidecar.fs.api.Operation.RemoveXattr;
import dev.memlend.sidecar.fs.api.Operation.Rename;
import dev.memlend.sidecar.fs.api.Operation.Seek;
import dev.memlend.sidecar.fs.api.Operation.SetAttributes;
import dev.memlend.sidecar.fs.api.Operation.SetXattr;
import dev.memlend.sidecar.fs.api.Operation.Sync;
import dev.memlend.sidecar.fs.api.Operation.Write;
import dev.memlend.sidecar.recovery.Link;
import java.lang.foreign.MemorySegment;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The bytes are those of a little-endian kernel. A byte that no field uses is {@code ee}. */
class RequestDecoderTest {
  private static final String HANDLE = "0900000000000000";
  private static final String NAME = "616200";
  private static final Name AB = Name.of("ab");

  private static Request request(int opcode, String body) {
    String header =
        "eeeeeeee %02x000000 0400000000000080 0500000000000000 06000000 07000000 08000000 eeeeeeee"
            .formatted(opcode);
    byte[] bytes = HexFormat.of().parseHex((header + body).replace(" ", ""));
    return new Request(MemorySegment.ofArray(bytes));
  }

  private static Operation decode(int opcode, String body) {
    return request(opcode, body).toCall().operation();
  }

  private static String unused(int bytes) {
    return "ee".repeat(bytes);
  }

  @Test
  void theHeaderNamesTheCaller() {
    assertThat(request(5, "").toCall())
        .isEqualTo(new Call(4, /* isResent= */ true, 5, 8, 6, 7, new ReadLink()));
  }

  @Test
  void names() {
    assertThat(decode(1, NAME)).isEqualTo(new Lookup(AB));
    assertThat(decode(2, "0300000000000000")).isEqualTo(new Forget(5, 3));
    assertThat(
            decode(
                42,
                "02000000 eeeeeeee 0100000000000000 0200000000000000 0300000000000000 0400000000000000"))
        .isEqualTo(new ForgetMany(List.of(new Forget(1, 2), new Forget(3, 4))));
    assertThat(decode(6, NAME + "6300")).isEqualTo(new MakeSymlink(AB, Name.of("c")));
    assertThat(decode(8, "01000000 02000000 03000000 eeeeeeee" + NAME))
        .isEqualTo(new MakeNode(AB, 1, 3, 2));
    assertThat(decode(9, "01000000 02000000" + NAME)).isEqualTo(new MakeFolder(AB, 1, 2));
    assertThat(decode(10, NAME)).isEqualTo(new Remove(AB, /* isFolder= */ false));
    assertThat(decode(11, NAME)).isEqualTo(new Remove(AB, /* isFolder= */ true));
    assertThat(decode(13, "0300000000000000" + NAME)).isEqualTo(new MakeLink(AB, 3));
    var source = new Link(5, AB);
    var target = new Link(3, Name.of("c"));
    assertThat(decode(12, "0300000000000000" + NAME + "6300"))
        .isEqualTo(new Rename(source, target, 0));
    assertThat(decode(45, "0300000000000000 02000000 eeeeeeee" + NAME + "6300"))
        .isEqualTo(new Rename(source, target, 2));
  }

  @Test
  void attributes() {
    assertThat(decode(3, "01000000 eeeeeeee" + HANDLE)).isEqualTo(new GetAttributes(9));
    assertThat(decode(3, "00000000 eeeeeeee" + HANDLE)).isEqualTo(new GetAttributes(0));
    String fields =
        "eeeeeeee"
            + HANDLE
            + "0100000000000000"
            + unused(8)
            + "0200000000000000 0300000000000000"
            + unused(8)
            + "04000000 05000000 eeeeeeee 06000000 eeeeeeee 07000000 08000000 eeeeeeee";
    assertThat(decode(4, "7f000000" + fields))
        .isEqualTo(
            new SetAttributes(
                9, new AttributeChange(6, 7, 8, 1, new Timestamp(2, 4), new Timestamp(3, 5))));
    assertThat(decode(4, "20010000" + fields))
        .isEqualTo(
            new SetAttributes(
                0, new AttributeChange(-1, -1, -1, -1, Timestamp.OMIT, Timestamp.NOW)));
    assertThat(decode(34, "04000000 eeeeeeee")).isEqualTo(new CheckAccess(4));
    assertThat(decode(17, "")).isEqualTo(new GetSpace());
  }

  @Test
  void extendedAttributes() {
    assertThat(decode(22, "03000000 eeeeeeee" + NAME)).isEqualTo(new GetXattr(AB, 3));
    assertThat(decode(23, "03000000 eeeeeeee")).isEqualTo(new ListXattrs(3));
    assertThat(decode(24, NAME)).isEqualTo(new RemoveXattr(AB));
    var set = (SetXattr) decode(21, "02000000 01000000" + NAME + "0a0b");
    assertThat(set).isEqualTo(new SetXattr(AB, set.value(), 1));
    assertThat(set.value().toArray(JAVA_BYTE)).containsExactly(10, 11);
  }

  @Test
  void opensAndCloses() {
    assertThat(decode(14, "02000000 eeeeeeee")).isEqualTo(new Open(2));
    assertThat(decode(27, unused(8))).isEqualTo(new OpenFolder());
    String create = "01000000 02000000 03000000 eeeeeeee" + NAME;
    assertThat(decode(35, create)).isEqualTo(new Create(AB, 1, 2, 3));
    assertThat(decode(51, create)).isEqualTo(new CreateTemporary(1, 2, 3));
    assertThat(decode(25, HANDLE + unused(8) + "0300000000000000")).isEqualTo(new Flush(9, 3));
    assertThat(decode(18, HANDLE + "00000000 02000000"))
        .isEqualTo(new Release(9, /* hasFlock= */ true));
    assertThat(decode(29, HANDLE + "eeeeeeee 01000000"))
        .isEqualTo(new Release(9, /* hasFlock= */ false));
  }

  @Test
  void data() {
    String range = HANDLE + "0100000001000000 02000000";
    long offset = (1L << 32) + 1;
    assertThat(decode(15, range + unused(12) + "00400000"))
        .isEqualTo(new Read(9, offset, 2, 040000));
    assertThat(decode(28, range)).isEqualTo(new ListFolder(9, offset, 2, false));
    assertThat(decode(44, range)).isEqualTo(new ListFolder(9, offset, 2, true));
    assertThat(decode(46, range)).isEqualTo(new Seek(9, offset, 2));
    assertThat(decode(43, range + "00000000 03000000")).isEqualTo(new Allocate(9, offset, 2, 3));
    assertThat(decode(20, HANDLE + "01000000")).isEqualTo(new Sync(9, /* dataOnly= */ true));

    String rest = unused(8) + "01040000 eeeeeeee 0a0b";
    var write = (Write) decode(16, range + "04000000" + rest);
    assertThat(write)
        .isEqualTo(
            new Write(
                9, offset, write.data(), 02001, /* fromMapping= */ false, /* clearsSetId= */ true));
    assertThat(write.data().toArray(JAVA_BYTE)).containsExactly(10, 11);
    var mapped = (Write) decode(16, range + "01000000" + rest);
    assertThat(mapped)
        .isEqualTo(
            new Write(
                9, offset, mapped.data(), 0, /* fromMapping= */ true, /* clearsSetId= */ false));
  }

  @Test
  void locks() {
    String lock = HANDLE + "0200000000000000 0300000000000000 0400000000000000 01000000 eeeeeeee";
    var range = new RangeLock(RangeLock.EXCLUSIVE, 3, 4);
    assertThat(decode(31, lock + "00000000"))
        .isEqualTo(new Lock(9, 2, range, /* isFlock= */ false, Lock.Mode.TEST));
    assertThat(decode(32, lock + "01000000"))
        .isEqualTo(new Lock(9, 2, range, /* isFlock= */ true, Lock.Mode.TRY));
    assertThat(decode(33, lock + "00000000"))
        .isEqualTo(new Lock(9, 2, range, /* isFlock= */ false, Lock.Mode.WAIT));
    assertThat(decode(36, "0400000000000080")).isEqualTo(new Interrupt(4));
  }

  @Test
  void aReadOfOverAMebibyteGetsAnError() {
    String atZero = HANDLE + "0000000000000000";
    String rest = unused(16);
    assertThat(decode(15, atZero + "00001000" + rest)).isInstanceOf(Read.class);
    assertThat(decode(15, atZero + "01001000" + rest)).isEqualTo(new Invalid(Errno.EIO));
    assertThat(decode(15, atZero + "ffffffff" + rest)).isEqualTo(new Invalid(Errno.EIO));
  }

  @Test
  void unknownAndShortRequestsGetAnError() {
    assertThat(decode(99, "")).isEqualTo(new Invalid(Errno.ENOSYS));
    assertThat(decode(15, HANDLE)).isEqualTo(new Invalid(Errno.EIO));
    assertThat(decode(1, "6162")).isEqualTo(new Invalid(Errno.EIO));
  }
}
