package dev.memlend.client.internal.metadata;

import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.VolumeKind;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * What this client has changed, or has seen others change, so that nothing that was read before is
 * used for it. Things go by inode number, and so keep their record through a rename. Thread-safe.
 */
public final class OwnChanges {
  private static final int MAX_RECORDS = 16_384;

  /** Another client's reading is known to follow a change only if it is this much later. */
  private static final long SKEW_MILLIS = VolumeKind.CLOCK_SKEW.toMillis();

  /** A thing that can change. Two may share a key, which only makes more look changed. */
  public record Subject(long key) {
    /** A file's or folder's own attributes. */
    public static Subject attributesOf(long inode) {
      return of(1, inode, 0);
    }

    /** Which file, if any, a folder has under a name, in any case. */
    public static Subject name(long folder, Name name) {
      return of(2, folder, EntryPage.hashOf(name));
    }

    /** The set of a folder's names. */
    public static Subject namesIn(long folder) {
      return of(3, folder, 0);
    }

    /** All that a folder's listings say, as when its mode changes who may have them. */
    public static Subject listingsOf(long folder) {
      return of(4, folder, 0);
    }

    /** What changes when a name comes or goes. */
    public static List<Subject> ofEntry(long folder, Name name) {
      return List.of(name(folder, name), namesIn(folder), attributesOf(folder));
    }

    /** What changes when a file or folder is moved, or its mode or owner is set. */
    public static List<Subject> ofFile(Identity file) {
      return file.type() == Stat.DIRECTORY
          ? List.of(attributesOf(file.inode()), listingsOf(file.inode()))
          : List.of(attributesOf(file.inode()));
    }

    private static Subject of(int kind, long inode, int name) {
      return new Subject(PageKey.mix(PageKey.mix(inode) + ((long) name << 3 | kind)));
    }
  }

  /** A change that is under way. Close it once, whether or not it succeeded. */
  public interface Change extends AutoCloseable {
    @Override
    void close();
  }

  private record Ended(long ticket, long epochMillis) {}

  final long reader = FileId.unique().low();
  private final LongSupplier clock;
  private final Map<Subject, Integer> underWay = new HashMap<>();
  private final LinkedHashMap<Subject, Ended> ended = new LinkedHashMap<>();

  /** Stands for all that has no record of its own any more. */
  private @Nullable Ended floor;

  private long tickets;

  OwnChanges(LongSupplier clock) {
    this.clock = clock;
  }

  public synchronized Change begin(List<Subject> subjects) {
    subjects.forEach(subject -> underWay.merge(subject, 1, Integer::sum));
    return () -> end(subjects);
  }

  /** For a change that is over. */
  public synchronized void note(Subject subject) {
    ended.putLast(subject, new Ended(++tickets, clock.getAsLong()));
    if (ended.size() > MAX_RECORDS) {
      floor = ended.pollFirstEntry().getValue();
    }
  }

  /** For changes that are over, and of which there is no record. */
  public synchronized void noteAnything() {
    floor = new Ended(++tickets, clock.getAsLong());
    ended.clear();
  }

  /** Take one just before the volume is asked. */
  synchronized Reading startReading(String scope) {
    return new Reading(scope, clock.getAsLong(), reader, ++tickets);
  }

  /** Whether the reading shows the last change to each of these. */
  synchronized boolean areShownBy(Reading reading, Subject... subjects) {
    for (var subject : subjects) {
      if (underWay.containsKey(subject) || !follows(reading, ended.get(subject))) {
        return false;
      }
    }
    return follows(reading, floor);
  }

  private boolean follows(Reading reading, @Nullable Ended change) {
    return change == null
        || (reading.reader() == reader
            ? reading.ticket() > change.ticket
            : reading.epochMillis() > change.epochMillis + SKEW_MILLIS);
  }

  private synchronized void end(List<Subject> subjects) {
    for (var subject : subjects) {
      underWay.computeIfPresent(subject, (_, count) -> count == 1 ? null : count - 1);
      note(subject);
    }
  }
}
