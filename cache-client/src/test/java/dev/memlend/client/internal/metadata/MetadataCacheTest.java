package dev.memlend.client.internal.metadata;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.client.internal.RecordStore;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import dev.memlend.protocol.MetadataTtl;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.VolumeKind;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MetadataCacheTest implements RecordStore {
  private static final Timestamp OLD = new Timestamp(1, 2);

  private final Map<PageKey, byte[]> records = new HashMap<>();
  private final List<Runnable> background = new ArrayList<>();
  private final Tree tree = new Tree("alice", 0);
  private long millis = 1_000_000;
  private int names = 3;
  private int gets;
  private Runnable duringListing = () -> {};

  /** One folder of files named by number, whose inode numbers start at an offset. */
  private final class Tree implements VolumeTree, VolumeTree.Folder {
    private final String user;
    private final long offset;
    int calls;

    Tree(String user, long offset) {
      this.user = user;
      this.offset = offset;
    }

    @Override
    public String user() {
      return user;
    }

    @Override
    public Entry stat(Name path) throws ErrnoException {
      calls++;
      if (!path.latin1().matches("f\\d+")) {
        throw new ErrnoException(Errno.ENOENT);
      }
      return examine(new Entry(path, 0, 0, 0));
    }

    @Override
    public Folder open(Name path) {
      calls++;
      return this;
    }

    @Override
    public Stat stat() {
      return statOf(1, Stat.DIRECTORY, 0);
    }

    @Override
    public List<Entry> list(long position) {
      duringListing.run();
      return LongStream.range(position, Math.min(names, position + 500))
          .mapToObj(at -> new Entry(Name.of("f" + at), at + 2, Stat.REGULAR, at + 1))
          .toList();
    }

    @Override
    public Entry examine(Entry entry) {
      long number = Long.parseLong(entry.name().latin1().substring(1));
      return entry.with(statOf(offset + number + 2, Stat.REGULAR, number), Name.EMPTY);
    }

    @Override
    public void close() {}
  }

  private static Stat statOf(long inode, int type, long size) {
    return new Stat(new Identity(7, inode, 0, type), type, 1, 2, 3, 0, size, 4, 5, OLD, OLD, OLD);
  }

  @Override
  public byte[] get(PageKey key, long worthNanos) {
    gets++;
    return records.get(key);
  }

  @Override
  public void put(PageKey key, byte[] record, WaitBudget forRoom) {
    assertThat(record.length).isBetween(1, PageKey.PAGE_BYTES);
    records.put(key, record);
  }

  private MetadataCache newPod(VolumeKind kind) {
    var settings = new VolumeSettings("v", "", false, MetadataTtl.parse("1h"));
    var runtime = new ListingRuntime(() -> millis, background::add, Runnable::run);
    return new MetadataCache(
        () -> settings,
        tree.stat(),
        kind,
        new MetadataCache.Resources(this, new MetadataMemory(), runtime, Duration.ofSeconds(1)));
  }

  private static Found find(MetadataCache pod, Tree as, String name) throws ErrnoException {
    return pod.find(as, pod.top(), Name.of(name));
  }

  /** Has a first pod list the folder, and returns a second. */
  private MetadataCache warmPod() throws ErrnoException {
    find(newPod(VolumeKind.NETWORK), tree, "f0");
    background.removeFirst().run();
    tree.calls = 0;
    gets = 0;
    return newPod(VolumeKind.NETWORK);
  }

  @Test
  void oneFetchAnswersEveryLookupInASmallFolder() throws ErrnoException {
    var pod = warmPod();

    assertThat(find(pod, tree, "f2").stat()).isEqualTo(statOf(4, Stat.REGULAR, 2));
    assertThat(find(pod, tree, "f1").stat().size()).isOne();
    assertThatThrownBy(() -> find(pod, tree, "missing")).isInstanceOf(ErrnoException.class);
    assertThat(List.of(gets, tree.calls)).containsExactly(1, 0);
  }

  @ParameterizedTest
  @ValueSource(strings = {"F1", ".snapshot", "café"})
  void aNameThatTheVolumeMightHaveUnlistedIsAskedFor(String name) throws ErrnoException {
    var pod = warmPod();

    assertThatThrownBy(() -> find(pod, tree, name)).isInstanceOf(ErrnoException.class);
    assertThat(tree.calls).isOne();
  }

  @Test
  void aMillionNamesArePagedAndNoLookupWaitsForThem() throws ErrnoException {
    names = 1_000_000;
    var pod = warmPod();

    assertThat(find(pod, tree, "f765432").stat().size()).isEqualTo(765_432);
    assertThat(List.of(gets, tree.calls)).containsExactly(3, 0);
    var cursor = pod.list(tree, pod.top());
    long position = 0;
    for (var batch = cursor.list(0); !batch.isEmpty(); batch = cursor.list(position)) {
      assertThat(batch.getFirst().name()).isEqualTo(Name.of("f" + position));
      position = batch.getLast().next();
    }
    assertThat(position).isEqualTo(names);
  }

  @Test
  void aFolderThatOnePodIsListingIsNotListedByOthers() throws ErrnoException {
    names = 20_000;
    find(newPod(VolumeKind.NETWORK), tree, "f0");
    duringListing =
        () -> {
          if (!records.isEmpty()) {
            assertThatCode(() -> find(newPod(VolumeKind.NETWORK), tree, "f9"))
                .doesNotThrowAnyException();
          }
          millis += 3000;
        };
    background.removeFirst().run();

    assertThat(background).isEmpty();
  }

  @Test
  void aLostPageIsAMiss() throws ErrnoException {
    names = 5000;
    var pod = warmPod();
    records.keySet().removeIf(key -> key.index() > 0);

    assertThat(find(pod, tree, "f4999").stat().size()).isEqualTo(4999);
    assertThat(tree.calls).isOne();
    assertThat(background).hasSize(1);
  }

  @Test
  void aListingsAgeCountsFromItsReadingAndLeavesRoomForTheKernel() throws ErrnoException {
    warmPod();
    millis += 3_598_999;
    var pod = newPod(VolumeKind.NETWORK);
    assertThat(find(pod, tree, "f1").reading()).isNotNull();

    millis++;
    assertThat(find(pod, tree, "f1").reading()).isNull();
  }

  @Test
  void aListingFromAClockThatIsAheadIsNotUsed() throws ErrnoException {
    var pod = warmPod();
    millis -= 5000;

    assertThat(find(pod, tree, "f1").reading()).isNull();
  }

  @Test
  void anotherUserGetsNeitherListingsNorAnswers() throws ErrnoException {
    var pod = warmPod();
    var file = find(pod, tree, "f1");
    pod.answers.ask("alice", Answers.MAY_READ).answered(file.path(), file.stat(), new byte[0]);
    var other = newPod(VolumeKind.NETWORK);

    assertThat(other.answers.recall("alice", file, Answers.MAY_READ)).isEmpty();
    assertThat(other.answers.recall("bob", file, Answers.MAY_READ)).isNull();
    assertThat(find(pod, new Tree("bob", 0), "f1").reading()).isNull();
    millis += 3_600_000;
    assertThat(other.answers.recall("alice", file, Answers.MAY_READ)).isNull();
  }

  @Test
  void inodeNumbersThatDifferBetweenMountsAreNotShared() throws ErrnoException {
    warmPod();

    assertThat(find(newPod(VolumeKind.UNKNOWN), tree, "f1").reading()).isNotNull();
    assertThat(find(newPod(VolumeKind.UNKNOWN), new Tree("alice", 50), "f1").inode()).isEqualTo(53);
  }

  @Test
  void ownChangesThatAreTooManyToRecordStillShow() throws ErrnoException {
    var pod = warmPod();
    pod.changes.note(OwnChanges.Subject.name(1, Name.of("f1")));
    assertThat(find(pod, tree, "f1").reading()).isNull();
    assertThat(find(pod, tree, "f2").reading()).isNotNull();

    LongStream.range(100, 50_000).forEach(at -> pod.changes.note(OwnChanges.Subject.namesIn(at)));
    assertThat(find(pod, tree, "f1").reading()).isNull();
  }
}
