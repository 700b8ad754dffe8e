package dev.memlend.sidecar.fs;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.fs.api.Operation.Allocate;
import dev.memlend.sidecar.fs.api.Operation.Seek;
import dev.memlend.sidecar.fs.api.Result;
import java.io.IOException;
import org.junit.jupiter.api.Test;

class DataSemanticsTest extends MemoryMounts {
  private static final int APPENDING = OpenFlags.WRITE_ONLY | OpenFlags.APPEND;

  @Test
  void aSecondReadComesFromTheCacheUntilTheVersionChanges() throws IOException {
    b.put("f", "one");
    assertThat(a.get("f")).isEqualTo("one");
    long before = volume.bytesRead.get();

    assertThat(a.get("f")).isEqualTo("one");
    assertThat(volume.bytesRead).hasValue(before);

    b.put("f", "two");
    assertThat(a.get("f")).isEqualTo("two");
  }

  @Test
  void theKernelKeepsItsPagesOnlyWhileTheyAreCurrent() throws IOException {
    b.put("f", "one");
    a.get("f");
    assertThat(a.open("f", OpenFlags.READ_ONLY).keptPages()).isTrue();

    b.put("f", "two");

    assertThat(a.open("f", OpenFlags.READ_ONLY).keptPages()).isFalse();
  }

  @Test
  void aMissAnnouncesTheRestOfTheBackendsPreferredBlock() throws IOException {
    b.write(b.create("small", OpenFlags.WRITE_ONLY), 3 << 20, "end");
    b.write(b.create("large", OpenFlags.WRITE_ONLY), 3 << 20, "end");

    a.read(a.open("small", OpenFlags.READ_ONLY), 1 << 20, 10);
    assertThat(volume.announced).isEmpty();

    volume.preferredFillBytes = 1 << 20;
    a.read(a.open("large", OpenFlags.READ_ONLY), 1 << 20, 10);
    assertThat(volume.announced).containsExactly(new Extent(1 << 20, 2 << 20));
  }

  @Test
  void aWritePastTheEndLeavesZerosAndAReadThereIsShort() throws IOException {
    var file = a.create("f", OpenFlags.READ_WRITE);
    a.write(file, 2, "x");
    a.call(file.node(), new Allocate(file.handle(), 0, 5, 0));

    assertThat(a.read(file)).isEqualTo("\0\0x\0\0");
    assertThat(a.read(file, 5, 10)).isEmpty();
  }

  @Test
  void aSeekForHolesFirstHasAMappingsPagesWrittenOut() throws IOException {
    var file = a.create("f", OpenFlags.READ_WRITE);
    a.write(file, 0, "data");

    assertThat(a.call(file.node(), new Seek(file.handle(), 0, 4))).isEqualTo(new Result.Offset(4));
    assertThat(a.invalidated).containsExactly(file.node());
  }

  @Test
  void appendsGoToTheVolumesEndWhereverTheKernelHasIt() throws IOException {
    var first = a.create("f", APPENDING);
    var second = b.open("f", APPENDING);

    a.write(first, 0, "one ");
    b.write(second, 0, "two ");
    a.write(first, 4, "three");

    assertThat(b.get("f")).isEqualTo("one two three");
  }

  @Test
  void aResentAppendIsNotRepeated() throws IOException {
    a.write(a.create("f", APPENDING), 0, "once ");
    b.write(b.open("f", APPENDING), 0, "theirs");

    assertThat(a.killAndResend()).isEqualTo(new Result.Count(5));
    assertThat(b.get("f")).isEqualTo("once theirs");
  }

  @Test
  void aResentTruncatingOpenKeepsWhatOthersWroteSince() throws IOException {
    a.put("f", "old");
    a.open("f", OpenFlags.WRITE_ONLY | OpenFlags.TRUNCATE);
    assertThat(b.get("f")).isEmpty();
    b.put("f", "new");

    a.killAndResend();

    assertThat(b.get("f")).isEqualTo("new");
  }
}
