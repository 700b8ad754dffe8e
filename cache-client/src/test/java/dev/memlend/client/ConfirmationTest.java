package dev.memlend.client;

import static dev.memlend.client.Rig.MIB;
import static dev.memlend.client.Rig.PAGE;
import static dev.memlend.client.Rig.eventually;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.internal.local.UnconfirmedPages;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.ReadResult;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.client.internal.version.VolumeFile;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.protocol.Status;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A read returns before the stat that lets its pages be cached. */
class ConfirmationTest {
  @AutoClose final Rig rig = new Rig();
  @AutoClose final ExecutorService threads = Executors.newCachedThreadPool();

  @ParameterizedTest
  @ValueSource(ints = {0, MIB})
  void pagesArePublishedByTheConfirmationAndNotBefore(int localBytes) throws IOException {
    var client = rig.client(localBytes);
    var file = new OpenFile(client, 2);

    var result = file.read(0, 2 * PAGE);
    assertThat(file.stats).hasValue(0);
    assertThat(client.gauge("local.bytes") + client.gauge("puts.pending")).isZero();
    assertThat(rig.storedPages()).isZero();

    result.confirm();
    result.confirm();
    client.settle();
    assertThat(file.stats).hasValue(1);
    var other = rig.client(0);
    assertThat(new OpenFile(other, 2).read(0, 2 * PAGE).needsConfirming()).isFalse();
    assertThat(other.bytesFrom("remote")).isEqualTo(2L * PAGE);
  }

  @Test
  void theRestOfAnUnconfirmedPageIsNotReadAgain() throws IOException {
    var file = new OpenFile(rig.client(MIB), 2);
    file.read(0, 4096);
    file.read(4096, 4096);
    assertThat(file.bytes.reads).hasValue(1);
  }

  /** What a peek returns may be published under another key, so it must be confirmed. */
  @Test
  void aPeekFindsAPageOnlyOnceItIsConfirmed() throws IOException {
    var client = rig.client(MIB);
    var result = new OpenFile(client, 1).read(0, PAGE);
    var key = rig.drainAsked().getFirst();
    var page = MemorySegment.ofArray(new byte[PAGE]);

    assertThat(client.cache.peek(key, page)).isFalse();
    result.confirm();
    assertThat(client.cache.peek(key, page)).isTrue();
  }

  @Test
  void aChangeBeforeTheConfirmationDropsThePages() throws IOException {
    var client = rig.client(MIB);
    var file = new OpenFile(client, 2);
    var result = file.read(0, PAGE);
    file.changedNanos = 2;
    result.confirm();
    assertThat(client.gauge("local.bytes")).isZero();
    client.cache.close();
    assertThat(rig.storedPages()).isZero();
  }

  @Test
  void withNoRoomLeftAReadConfirmsAtOnce() throws IOException {
    var client = rig.unconnected(64 * MIB);
    var file = new OpenFile(client, UnconfirmedPages.MAX_PAGES + 1);
    for (long page = 0; page < UnconfirmedPages.MAX_PAGES; page += 16) {
      assertThat(file.read(page * PAGE, 16 * PAGE).needsConfirming()).isTrue();
    }
    assertThat(file.read((long) UnconfirmedPages.MAX_PAGES * PAGE, PAGE).needsConfirming())
        .isFalse();
    assertThat(client.gauge("local.bytes")).isEqualTo(PAGE);
  }

  @Test
  void fillsThatEndDuringAStatShareTheNextAndHoldUpOneThread() throws Exception {
    var client = rig.unconnected(8 * MIB);
    var file = new OpenFile(client, 64);
    file.statsHang = true;
    var confirmations = new ArrayList<Future<?>>();
    for (long page = 0; page < 64; page++) {
      confirmations.add(threads.submit(file.read(page * PAGE, PAGE)::confirm));
      eventually().until(() -> file.stats.get() > 0);
    }
    // A thread that has waited long enough runs its stat beside the first.
    eventually()
        .until(
            () ->
                confirmations.stream().filter(one -> !one.isDone()).count()
                    <= file.stats.get() + 1);
    file.statsHang = false;
    for (var confirmation : confirmations) {
      confirmation.get();
    }
    assertThat(file.stats).hasValueLessThan(16);
    assertThat(client.gauge("local.bytes")).isEqualTo(64L * PAGE);
  }

  @Test
  void aReadPublishesItsOwnPagesBeforeItWaitsForAnothers() throws IOException {
    var ownPageArrived = new AtomicBoolean();
    rig.answerBy(
        (_, key, status) -> {
          ownPageArrived.set(rig.storedPages() > 0);
          return key.index() == 1 && !ownPageArrived.get() ? Status.FILLING : status;
        });
    new OpenFile(rig.client(MIB), 2).read(0, 2 * PAGE);
    assertThat(ownPageArrived).isTrue();
  }

  @Test
  void confirmingAfterTheCacheHasClosedDoesNothing() throws IOException {
    var client = rig.client(MIB);
    var result = new OpenFile(client, 1).read(0, PAGE);
    client.cache.close();
    result.confirm();
    assertThat(rig.storedPages()).isZero();
  }

  private static final class OpenFile implements VolumeFile<IOException> {
    final MemoryFile bytes;
    final AtomicInteger stats = new AtomicInteger();
    volatile long changedNanos = 1;
    volatile boolean statsHang;
    private final VersionedFile content;

    OpenFile(Rig.Client client, int pages) throws IOException {
      bytes = MemoryFile.ofPages(1, pages);
      content =
          new VersionedFiles(client.cache, () -> new VolumeSettings("v", "", false), Rig.AGES)
              .newFile(new FileSystemTraits(VolumeKind.NETWORK, false, false));
      content.revalidate(this);
      stats.set(0);
    }

    /** Checks the bytes, and then spoils the buffer, as a caller that reuses it would. */
    ReadResult read(long offset, int length) throws IOException {
      try (var arena = Arena.ofConfined()) {
        var into = arena.allocate(length);
        var result = content.read(this, offset, into);
        assertThat(result.count()).isEqualTo(length);
        assertThat(into.toArray(JAVA_BYTE))
            .isEqualTo(
                MemorySegment.ofArray(bytes.bytes).asSlice(offset, length).toArray(JAVA_BYTE));
        into.fill((byte) 0);
        return result;
      }
    }

    @Override
    public int read(long offset, MemorySegment into) throws IOException {
      return bytes.read(offset, into);
    }

    @Override
    public Version stat(boolean fresh) {
      stats.incrementAndGet();
      eventually().until(() -> !statsHang);
      return new Version("", 1, bytes.size(), changedNanos, changedNanos);
    }

    @Override
    public boolean canFill() {
      return true;
    }

    @Override
    public int fill(long offset, MemorySegment into) throws IOException {
      return read(offset, into);
    }
  }
}
