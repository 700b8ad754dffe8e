package dev.memlend.client.internal.version;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.internal.MissCause;
import dev.memlend.client.internal.version.FileVersion.Verdict;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.VolumeKind;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class FileVersionTest {
  private static final long SECOND = 1_000_000_000;
  private static final long NOW = 1000 * SECOND;
  private static final long LATER = NOW + 100 * SECOND;
  private static final VolumeSettings MANY_WRITERS = new VolumeSettings("v", "", false);
  private static final VolumeSettings ONE_WRITER = new VolumeSettings("v", "", true);
  private static final VolumeSettings REVISED = new VolumeSettings("v", "r1", false);
  private static final Extent FIRST_PAGE = new Extent(0, PAGE_BYTES);
  private static final ClockReading AT_NOW = new ClockReading(NOW, NOW);
  private static final Version OLD = stat(2 * PAGE_BYTES, 1);

  private static Version stat(long size, long changedNanos) {
    return new Version("", 2, size, changedNanos, changedNanos);
  }

  private static FileVersion knowing(Version stat, VolumeKind kind, VolumeSettings settings) {
    var version =
        new FileVersion(new FileSystemTraits(kind, false, false), settings, new Semaphore(9));
    see(version, stat);
    return version;
  }

  private static void see(FileVersion version, Version stat) {
    version.observe(version.ticket(), stat, true, new ClockReading(NOW, NOW));
  }

  private static void write(FileVersion version, Extent extent, Version after) {
    version.endWrite(version.beginWrite(extent), extent, NOW);
    see(version, after);
  }

  @ParameterizedTest(name = "{0}, {1} s old")
  @CsvSource({
    "LOCAL,0,2",
    "LOCAL,1,1",
    "LOCAL,2,0",
    "LOCAL,-500,2",
    "NETWORK,3,2",
    "NETWORK,61,1",
    "NETWORK,62,0",
    "UNKNOWN,30,2",
    "MOUNTPOINT,30,2"
  })
  void aVersionIsTrustedOnceItHasSettled(VolumeKind kind, long age, long wait) {
    var version = knowing(stat(1, NOW - age * SECOND), kind, MANY_WRITERS);
    assertThat(version.isSettled(NOW + wait * SECOND)).isTrue();
    assertThat(version.isSettled(NOW + wait * SECOND - 1)).isFalse();
  }

  @Test
  void aYoungNetworkFileMayBeLookedUpButNotKept() {
    var version = knowing(stat(1, NOW - 5 * SECOND), VolumeKind.NETWORK, MANY_WRITERS);
    var ids = version.idsOf(0, 1, NOW);
    assertThat(ids.settled()).isFalse();
    assertThat(version.judge(ids, new Extent(0, 1), 0)).isEqualTo(Verdict.CHANGED);
    see(version, stat(1, NOW));
    assertThat(version.idsOf(0, 1, NOW)).isNull();
  }

  @Test
  void onlyAFreshStatThatBeganAfterAFillConfirmsItAndAllEarlierOnes() {
    var version = knowing(OLD, VolumeKind.NETWORK, MANY_WRITERS);
    var ids = version.idsOf(0, 1, NOW);
    long firstFill = version.ticket();
    long earlyStat = version.ticket();
    long secondFill = version.ticket();
    long thirdFill = version.ticket();
    version.observe(earlyStat, OLD, true, new ClockReading(NOW, NOW));
    version.observe(version.ticket(), OLD, false, new ClockReading(NOW, NOW));
    assertThat(version.judge(ids, FIRST_PAGE, firstFill)).isEqualTo(Verdict.UNCHANGED);
    assertThat(version.judge(ids, FIRST_PAGE, secondFill)).isEqualTo(Verdict.NEEDS_STAT);

    see(version, OLD);
    assertThat(version.judge(ids, FIRST_PAGE, secondFill)).isEqualTo(Verdict.UNCHANGED);
    assertThat(version.judge(ids, FIRST_PAGE, thirdFill)).isEqualTo(Verdict.UNCHANGED);
  }

  @Test
  void aStatThatWasOvertakenBringsNoOldVersionBack() {
    var version = knowing(OLD, VolumeKind.NETWORK, MANY_WRITERS);
    long slowStat = version.ticket();
    see(version, stat(1, 2));
    version.observe(slowStat, OLD, true, new ClockReading(NOW, NOW));
    assertThat(version.idsOf(0, 1, LATER)).isNull();
  }

  @Test
  void anOwnWriteEndsWhatIsKnown() {
    var version = knowing(OLD, VolumeKind.LOCAL, MANY_WRITERS);
    var before = version.idsOf(PAGE_BYTES, 1, NOW);
    write(version, FIRST_PAGE, stat(OLD.size(), NOW + 1));
    assertThat(version.idsOf(PAGE_BYTES, 1, NOW)).isNull();
    assertThat(version.whyUncached()).isEqualTo(MissCause.WRITTEN);
    assertThat(version.idsOf(PAGE_BYTES, 1, LATER).of(1)).isNotEqualTo(before.of(1));
    assertThat(version.idToOffer(LATER)).isNull();

    see(version, stat(OLD.size(), NOW + 2));
    assertThat(version.whyUncached()).isEqualTo(MissCause.CHANGING);
  }

  @Test
  void wholeSecondTimestampsMakeOurOwnWritesUntrusted() {
    var version = knowing(stat(1, 0), VolumeKind.LOCAL, ONE_WRITER);
    write(version, new Extent(0, 1), stat(1, NOW));
    assertThat(version.idsOf(0, 1, NOW)).isNull();
  }

  @ParameterizedTest
  @CsvSource({"1,true", "2,false"})
  void aRenameKeepsThePagesUnlessAnotherWroteMeanwhile(long mtime, boolean kept) {
    var version = knowing(OLD, VolumeKind.LOCAL, ONE_WRITER);
    var after = new Version("", 2, OLD.size(), mtime, NOW + 1);
    version.endChange(version.beginChange(false), Extent.NONE, after, AT_NOW);
    see(version, after);
    assertThat(version.isSettled(NOW)).isEqualTo(kept);
  }

  @Test
  void aWriteRightAfterARenameIsNotTakenForTheRename() {
    var version = knowing(OLD, VolumeKind.LOCAL, ONE_WRITER);
    var renamed = new Version("", 2, OLD.size(), OLD.mtimeNanos(), NOW + 1);
    version.endChange(version.beginChange(false), Extent.NONE, renamed, AT_NOW);
    assertThat(version.isWriting()).isFalse();
    see(version, stat(OLD.size(), NOW + 2));
    assertThat(version.idsOf(0, 1, NOW)).isNull();
  }

  @Test
  void aWriterLooksAtTheFileEvenWhileItIsBeingRenamed() {
    var version = knowing(OLD, VolumeKind.LOCAL, ONE_WRITER);
    version.beginChange(false);
    assertThat(version.needsStatBeforeWrite()).isTrue();
    see(version, stat(OLD.size(), NOW + 1));
    assertThat(version.isKnown()).isFalse();
  }

  @Test
  void aRenameThatOutlastsTheTurnHidesNoWrite() {
    var version = knowing(OLD, VolumeKind.LOCAL, ONE_WRITER);
    write(version, FIRST_PAGE, stat(OLD.size(), NOW + 1));
    var rename = version.beginChange(false);
    version.endTurn(LATER);
    version.endChange(rename, Extent.NONE, stat(OLD.size(), NOW + 2), AT_NOW);
    assertThat(version.idsOf(0, 1, NOW)).isNull();
  }

  @Test
  void aLateReleaseDuringARenameKeepsTheWrittenPages() {
    var version = knowing(OLD, VolumeKind.LOCAL, ONE_WRITER);
    write(version, FIRST_PAGE, stat(OLD.size(), NOW + 1));
    version.endTurn(LATER);
    var rename = version.beginChange(false);
    version.endTurn(LATER);
    version.endChange(
        rename, Extent.NONE, new Version("", 2, OLD.size(), NOW + 1, NOW + 2), AT_NOW);
    assertThat(version.idToOffer(LATER)).isNotNull();
  }

  @Test
  void anAppendStartsWhereTheFileEndedWhenItBegan() {
    var version = knowing(OLD, VolumeKind.LOCAL, ONE_WRITER);
    version.endChange(version.beginChange(true), Extent.NONE, stat(5, NOW + 1), AT_NOW);
    assertThat(version.beginAppend().reach).isEqualTo(new Extent(5, Long.MAX_VALUE));
  }

  @Test
  void aReadThatMeetsAnOwnWriteUnderWayGoesToTheVolume() {
    var version = knowing(OLD, VolumeKind.LOCAL, ONE_WRITER);
    version.beginWrite(new Extent(10, 20));
    assertThat(version.idsToRead(new Extent(19, 30), NOW)).isNull();
    var lastBytes = new Extent(OLD.size() - 1, OLD.size() + 1);
    assertThat(version.idsToRead(lastBytes, NOW)).isNotNull();

    version.beginWrite(new Extent(9 * PAGE_BYTES, 10 * PAGE_BYTES));
    assertThat(version.idsToRead(lastBytes, NOW)).isNull();
    assertThat(version.idsToRead(new Extent(20, 30), NOW)).isNotNull();
  }

  @Test
  void nothingIsOfferedWhileAWriteCouldKeepTheSameTimes() {
    var version = knowing(stat(4 << 20, 1), VolumeKind.LOCAL, ONE_WRITER);
    write(version, FIRST_PAGE, stat(4 << 20, NOW + 1));
    long rest = version.endTurn(NOW);
    assertThat(version.idToOffer(NOW + rest - 1)).isNull();
    assertThat(version.idToOffer(NOW + rest)).isNotNull();
  }

  @Test
  void settingsAreReadUnderTheLockSoThatAnOldRevisionCannotReturn() {
    var version = knowing(OLD, VolumeKind.BUCKET, REVISED);
    version.useSettings(() -> Thread.holdsLock(version) ? REVISED : MANY_WRITERS);
    assertThat(version.isSettled(NOW)).isTrue();
  }

  @Test
  void aBucketMountIsCachedOnlyUnderARevision() {
    var version = knowing(OLD, VolumeKind.BUCKET, MANY_WRITERS);
    assertThat(version.idsOf(0, 1, LATER)).isNull();
    assertThat(version.whyUncached()).isEqualTo(MissCause.UNVERSIONED);
    version.useSettings(() -> REVISED);
    see(version, OLD);
    assertThat(version.isSettled(NOW)).isTrue();
  }

  @Test
  void anOwnWriteToABucketThatKeepsSizeAndMtimeIsNotHidden() {
    var version = knowing(OLD, VolumeKind.BUCKET, REVISED);
    write(version, FIRST_PAGE, OLD);
    assertThat(version.idsOf(0, 1, LATER)).isNull();
  }

  @ParameterizedTest
  @EnumSource(names = {"MOUNTPOINT", "BUCKET"})
  void anObjectIsKnownByPathSizeAndMtime(VolumeKind kind) {
    var traits = new FileSystemTraits(kind, false, false);
    assertThat(traits.versionOf(1, 10, 20, 30, () -> "a"))
        .isEqualTo(traits.versionOf(2, 10, 20, 31, () -> "a"))
        .isNotEqualTo(traits.versionOf(1, 10, 20, 30, () -> "b"))
        .isNotEqualTo(traits.versionOf(1, 11, 20, 30, () -> "a"))
        .isNotEqualTo(traits.versionOf(1, 10, 21, 30, () -> "a"));
  }

  @Test
  void idsDifferByVolumeRevisionNestedPathAndFromThoseOfTheFirstFormat() {
    var nested = new FileSystemTraits(VolumeKind.LOCAL, true, true);
    assertThat(
            List.of(
                FileId.of("v", 2, OLD.size(), 1, 1),
                OLD.sharedId(MANY_WRITERS),
                OLD.sharedId(REVISED),
                OLD.sharedId(new VolumeSettings("vr", "1", false)),
                nested.versionOf(2, OLD.size(), 1, 1, () -> "one/f").sharedId(MANY_WRITERS),
                nested.versionOf(2, OLD.size(), 1, 1, () -> "two/f").sharedId(MANY_WRITERS)))
        .doesNotHaveDuplicates();
    assertThat(OLD.sharedId(ONE_WRITER)).isEqualTo(OLD.sharedId(MANY_WRITERS));
  }

  @ParameterizedTest(name = "seed {0}, {1} chunks")
  @CsvSource({"1,9", "2,9", "3,9", "4,0"})
  void aKeysBytesNeverChangeAndUntouchedPagesKeepTheirs(long seed, int chunks) {
    var random = new Random(seed);
    var budget = new Semaphore(chunks);
    byte[] content = new byte[5 * PAGE_BYTES + 10];
    var version =
        new FileVersion(new FileSystemTraits(VolumeKind.LOCAL, false, true), ONE_WRITER, budget);
    see(version, stat(content.length, 1));
    var seen = new HashMap<PageKey, Integer>();
    for (int step = 1; step <= 400; step++) {
      var before = version.idsOf(0, 9 * PAGE_BYTES, NOW);
      int start =
          random.nextBoolean() ? random.nextInt(6 * PAGE_BYTES) : random.nextInt(6) * PAGE_BYTES;
      int end = random.nextInt(4) == 0 ? start : start + 1 + random.nextInt(2 * PAGE_BYTES);
      content = Arrays.copyOf(content, end == start ? start : Math.max(end, content.length));
      Arrays.fill(content, start, end, (byte) step);
      var after = stat(content.length, NOW + step);
      if (end == start) {
        version.endChange(version.beginChange(true), Extent.NONE, after, AT_NOW);
        see(version, after);
      } else {
        write(version, new Extent(start, end), after);
      }

      var ids = version.idsOf(0, 9 * PAGE_BYTES, NOW);
      for (int page = 0; page * PAGE_BYTES < content.length; page++) {
        int hash = ByteBuffer.wrap(content, page * PAGE_BYTES, ids.lengthOf(page)).hashCode();
        assertThat(seen.computeIfAbsent(ids.keyOf(page), key -> hash)).isEqualTo(hash);
        if (chunks > 0 && (page + 1L) * PAGE_BYTES <= Math.min(start, before.fileSize())) {
          assertThat(ids.of(page)).isEqualTo(before.of(page));
        }
      }
    }
    version.forget();
    assertThat(budget.availablePermits()).isEqualTo(chunks);
  }
}
