package dev.memlend.client.internal.metadata;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.RecordStore;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.VolumeKind;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * What the volume told a user about one version of a file: that it may be opened, or what an
 * extended attribute holds. Each is a record of its own, so clients add them without agreeing.
 * Thread-safe.
 *
 * <pre>| 0 reading | 24 answer |</pre>
 */
public final class Answers {
  /** Its answer is empty: only a success is remembered. */
  public static final String MAY_READ = "read";

  public static final int MAX_BYTES = 1024;

  private final Freshness freshness;
  private final OwnChanges changes;
  private final MetadataMemory memory;
  private final RecordStore records;

  /** How long the volume has lately taken to answer. */
  private volatile long worthNanos = RecordStore.WORTH_ANY_WAIT;

  /** A question that is being put to the volume. */
  public final class Asking {
    private final Reading reading = changes.startReading(freshness.scope());
    private final long startNanos = System.nanoTime();
    private final String user;
    private final String question;

    private Asking(String user, String question) {
      this.user = user;
      this.question = question;
    }

    /** Shares the answer, unless the file is so young that it could change and keep its times. */
    public void answered(Name path, Stat stat, byte[] answer) {
      long took = System.nanoTime() - startNanos;
      long before = worthNanos;
      worthNanos = before == RecordStore.WORTH_ANY_WAIT ? took : before + (took - before) / 8;
      long ageMillis = reading.epochMillis() - stat.ctime().epochNanos() / 1_000_000;
      if (ageMillis >= VolumeKind.SETTLING.toMillis() && answer.length <= MAX_BYTES) {
        var key = keyOf(reading.scope(), user, path, stat, question);
        byte[] record =
            reading.write(ByteBuffer.allocate(Reading.BYTES + answer.length)).put(answer).array();
        memory.put(key, record, record.length);
        records.put(key, record, WaitBudget.none());
      }
    }
  }

  Answers(Freshness freshness, OwnChanges changes, MetadataMemory memory, RecordStore records) {
    this.freshness = freshness;
    this.changes = changes;
    this.memory = memory;
    this.records = records;
  }

  /** Call it just before the volume is asked. */
  public Asking ask(String user, String question) {
    return new Asking(user, question);
  }

  /** Null if the volume must be asked. The file must be current. */
  public byte @Nullable [] recall(String user, Found file, String question) {
    String scope = freshness.scope();
    var key = keyOf(scope, user, file.path(), file.stat(), question);
    byte[] record = memory.get(key, byte[].class);
    if (!isUsable(scope, record, file)) {
      record = records.get(key, worthNanos);
      if (record == null || !isUsable(scope, record, file)) {
        return null;
      }
      memory.put(key, record, record.length);
    }
    return Arrays.copyOfRange(requireNonNull(record), Reading.BYTES, record.length);
  }

  private boolean isUsable(String scope, byte @Nullable [] record, Found file) {
    if (record == null || record.length < Reading.BYTES) {
      return false;
    }
    var reading = Reading.read(scope, ByteBuffer.wrap(record));
    return freshness.allows(reading)
        && changes.areShownBy(reading, OwnChanges.Subject.attributesOf(file.inode()));
  }

  private static PageKey keyOf(String scope, String user, Name path, Stat stat, String question) {
    return new PageKey(
        FileId.of(
            Freshness.joined(scope, user, path.latin1(), question),
            stat.identity().inode(),
            stat.digest(),
            stat.identity().birthNanos(),
            0),
        0);
  }
}
