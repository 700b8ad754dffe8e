package dev.memlend.sidecar.fuse;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.RangeLock;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import dev.memlend.linux.VolumeStat;
import dev.memlend.sidecar.fs.api.Result;
import java.lang.foreign.MemorySegment;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;

/** The bytes are those of a little-endian kernel. */
class ReplyEncoderTest {
  private static final String ONE_SECOND = "0100000000000000";
  private static final String ZEROS = "0000000000000000";
  private static final String ATTR =
      "0200000000000000 0700000000000000 0800000000000000"
          + "0a00000000000000 0c00000000000000 0e00000000000000 0b000000 0d000000 0f000000"
          + "a4810000 03000000 04000000 05000000 06000000 09000000 00000000";

  private final Reply reply =
      new Reply(MemorySegment.ofArray(new long[1024]).fill((byte) -1), new BufferPool());

  private static Stat stat(int mode) {
    return new Stat(
        new Identity(1, 2, 0, Stat.REGULAR),
        mode,
        3,
        4,
        5,
        6,
        7,
        8,
        9,
        new Timestamp(10, 11),
        new Timestamp(12, 13),
        new Timestamp(14, 15));
  }

  private static void assertBytes(MemorySegment bytes, String hex) {
    assertThat(HexFormat.of().formatHex(bytes.toArray(JAVA_BYTE))).isEqualTo(hex.replace(" ", ""));
  }

  private void assertBody(Result result, String hex) {
    assertBytes(ReplyEncoder.encode(result, reply).finish(2, 0).asSlice(16), hex);
    reply.reset();
  }

  @Test
  void theHeaderHasTheLengthAndAnErrorHasNoBody() throws ErrnoException {
    reply.space(100).fill((byte) 7);
    ReplyEncoder.encode(new Result.Data(2), reply);

    assertBytes(reply.finish(4, 0), "12000000 00000000 0400000000000000 0707");
    assertBytes(reply.finish(4, Errno.ENOENT), "10000000 feffffff 0400000000000000");
  }

  @Test
  void entriesAndAttributes() {
    var stat = stat(0100644);
    assertBody(new Result.Attributes(stat), ONE_SECOND + ZEROS + ATTR);
    assertBody(new Result.Attributes(stat(0104644)), ZEROS + ZEROS + ATTR.replace("a481", "a489"));
    assertBody(
        new Result.Entry(9, stat, /* cacheName= */ false),
        "0900000000000000" + ZEROS + ZEROS + ONE_SECOND + ZEROS + ATTR);
    assertBody(
        new Result.Created(
            new Result.Entry(9, stat, /* cacheName= */ true),
            new Result.Opened(6, /* direct= */ true, /* keepPages= */ false)),
        "0900000000000000"
            + ZEROS
            + ONE_SECOND
            + ONE_SECOND
            + ZEROS
            + ATTR
            + "0600000000000000 01000000 00000000");
  }

  @Test
  void smallResults() {
    assertBody(Result.Status.DONE, "");
    assertBody(
        new Result.Opened(6, /* direct= */ false, /* keepPages= */ true),
        "0600000000000000 02000000 00000000");
    assertBody(new Result.Count(3), "03000000 00000000");
    assertBody(new Result.Offset(3), "0300000000000000");
    assertBody(
        new Result.Conflict(new RangeLock(1, 2, 3)),
        "0200000000000000 0300000000000000 01000000 00000000");
    assertBody(
        new Result.Space(new VolumeStat(0, 6, 1, 2, 3, 4, 5, 7, 8, /* readOnly= */ false)),
        "0100000000000000 0200000000000000 0300000000000000 0400000000000000 0500000000000000"
            + "06000000 07000000 08000000"
            + "00".repeat(28));
  }

  @Test
  void aListingTakesTheEntriesThatFitWithTheirPadding() throws ErrnoException {
    var listing = reply.listing(63, /* withNodes= */ false);

    assertThat(listing.hasRoomFor(Name.of("ab"))).isTrue();
    listing.add(Name.of("ab"), 2, Stat.DIRECTORY, 3, null);
    assertThat(listing.hasRoomFor(Name.of("c"))).isFalse();

    assertBody(
        Result.Status.DONE, "0200000000000000 0300000000000000 02000000 04000000 6162000000000000");
  }

  @Test
  void aListingWithNodesHasAnEmptyEntryWhereItHasNone() throws ErrnoException {
    var listing = reply.listing(319, /* withNodes= */ true);

    listing.add(Name.of("ab"), 2, Stat.DIRECTORY, 3, null);
    assertThat(listing.hasRoomFor(Name.of("c"))).isFalse();

    assertBody(
        Result.Status.DONE,
        "00".repeat(128) + "0200000000000000 0300000000000000 02000000 04000000 6162000000000000");
  }

  @Test
  void anAbsentNameIsNodeZeroWithALifetime() {
    assertBody(Result.Status.ABSENT, "00".repeat(16) + "0100000000000000" + "00".repeat(104));
  }
}
