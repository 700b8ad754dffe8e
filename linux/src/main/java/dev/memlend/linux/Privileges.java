package dev.memlend.linux;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;

/**
 * What decides a thread's access to files, besides the user and group in its request.
 *
 * @param uid its user, which {@code access(2)} replaces with the real one for the call
 * @param capabilities its effective {@link ThreadCredentials#FILE_CAPABILITIES}
 */
public record Privileges(int uid, int capabilities, List<Integer> groups) {
  /** Empty if it has gone or is hidden. */
  public static Optional<Privileges> of(long pid) {
    return ProcessStatus.of(pid)
        .map(
            status ->
                new Privileges(
                    status.fileSystemUid(), capabilitiesOf(pid, status), status.groups()));
  }

  public static Privileges fromBytes(byte[] bytes) {
    var words = ByteBuffer.wrap(bytes).asIntBuffer();
    return new Privileges(
        words.get(0),
        words.get(1),
        IntStream.range(2, words.limit()).mapToObj(words::get).toList());
  }

  /** {@code | 0 uid u32 | 4 capabilities u32 | 8 groups, a u32 each |}, big-endian. */
  public byte[] toBytes() {
    var bytes =
        ByteBuffer.allocate((2 + groups.size()) * Integer.BYTES).putInt(uid).putInt(capabilities);
    groups.forEach(bytes::putInt);
    return bytes.array();
  }

  /** A text that is equal for all, on any machine, whom a volume judges alike. */
  public String userWith(int gid) {
    return uid
        + ":"
        + gid
        + ":"
        + capabilities
        + ":"
        + groups.stream().filter(group -> group != gid).sorted().distinct().toList();
  }

  /** None in another user namespace, where anyone can have them all. */
  private static int capabilitiesOf(long pid, ProcessStatus status) {
    int capabilities = (int) status.capabilities() & ThreadCredentials.FILE_CAPABILITIES;
    // Read after the status: a thread can enter a namespace, but not come back.
    return capabilities != 0
            && ProcessStatus.read(pid, "uid_map")
                .equals(ProcessStatus.read(ProcessHandle.current().pid(), "uid_map"))
        ? capabilities
        : 0;
  }
}
