package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;
import static java.util.Objects.requireNonNull;

import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** A Unix stream socket that can carry descriptors, which the JDK's cannot. */
public record UnixSocket(int fd) implements AutoCloseable {
  public static final int NO_DESCRIPTOR = -1;

  private static final int AF_UNIX = 1;
  private static final int STREAM = 1 | OpenFlags.CLOSE_ON_EXEC;
  private static final int SOL_SOCKET = 1;
  private static final int SO_PEERCRED = 17;
  private static final int CREDENTIALS_BYTES = 12;
  private static final int SO_RCVTIMEO = 20;
  private static final int SO_SNDTIMEO = 21;
  private static final int SCM_RIGHTS = 1;
  private static final int MSG_DONTWAIT = 0x40;
  private static final int MSG_NOSIGNAL = 0x4000;
  private static final int MSG_CMSG_CLOEXEC = 0x40000000;
  private static final int SHUT_RDWR = 2;
  private static final int ADDRESS_BYTES = 110;
  private static final int BACKLOG = 4;

  // A msghdr, then its iovec, then a cmsghdr with room for exactly one descriptor.
  private static final int CONTROL_LENGTH_OFFSET = 40;
  private static final int VECTOR_OFFSET = 64;
  private static final int CONTROL_OFFSET = 80;
  private static final int CONTROL_BYTES = 20;

  /** How many bytes came, with 0 for the stream's end, and the descriptor that came with them. */
  public record Received(int length, int descriptor) {}

  public static UnixSocket listen(Path path) throws ErrnoException {
    try (var socket = attach(Syscall.BIND, path)) {
      Syscall.LISTEN.call(socket.fd(), BACKLOG);
      return new UnixSocket(socket.release());
    }
  }

  public static UnixSocket connect(Path path) throws ErrnoException {
    return new UnixSocket(attach(Syscall.CONNECT, path).release());
  }

  public static List<UnixSocket> pair() throws ErrnoException {
    var fds = Scratch.struct();
    Syscall.SOCKETPAIR.call(AF_UNIX, STREAM, 0, fds.address());
    return List.of(new UnixSocket(fds.get(JAVA_INT, 0)), new UnixSocket(fds.get(JAVA_INT, 4)));
  }

  public UnixSocket accept() throws ErrnoException {
    return new UnixSocket((int) Syscall.ACCEPT4.call(fd, 0, 0, OpenFlags.CLOSE_ON_EXEC));
  }

  /** The process that connected, or 0 if this one cannot see it. */
  public int peerPid() throws ErrnoException {
    var answer = Scratch.struct();
    answer.set(JAVA_INT, CREDENTIALS_BYTES, CREDENTIALS_BYTES);
    Syscall.GETSOCKOPT.call(
        fd, SOL_SOCKET, SO_PEERCRED, answer.address(), answer.address() + CREDENTIALS_BYTES);
    return answer.get(JAVA_INT, 0);
  }

  /** A send or receive that waits longer fails with EAGAIN. */
  public void setTimeout(Duration timeout) throws ErrnoException {
    for (int option : new int[] {SO_RCVTIMEO, SO_SNDTIMEO}) {
      var time = Scratch.struct();
      time.set(JAVA_LONG, 0, timeout.toSeconds());
      time.set(JAVA_LONG, 8, timeout.toNanosPart() / 1000);
      Syscall.SETSOCKOPT.call(fd, SOL_SOCKET, option, time.address(), 16);
    }
  }

  public int send(MemorySegment bytes, int descriptor) throws ErrnoException {
    return send(bytes, descriptor, 0);
  }

  /** Fails with EAGAIN at once if the peer is behind. */
  public int sendNow(MemorySegment bytes, int descriptor) throws ErrnoException {
    return send(bytes, descriptor, MSG_DONTWAIT);
  }

  private int send(MemorySegment bytes, int descriptor, int flags) throws ErrnoException {
    var message = message(bytes);
    if (descriptor == NO_DESCRIPTOR) {
      message.set(JAVA_LONG, CONTROL_LENGTH_OFFSET, 0);
    } else {
      message.set(JAVA_LONG, CONTROL_OFFSET, CONTROL_BYTES);
      message.set(JAVA_INT, CONTROL_OFFSET + 8, SOL_SOCKET);
      message.set(JAVA_INT, CONTROL_OFFSET + 12, SCM_RIGHTS);
      message.set(JAVA_INT, CONTROL_OFFSET + 16, descriptor);
    }
    return (int) Syscall.SENDMSG.call(fd, message.address(), flags | MSG_NOSIGNAL);
  }

  public Received receive(MemorySegment into) throws ErrnoException {
    var message = message(into);
    int length = (int) Syscall.RECVMSG.call(fd, message.address(), MSG_CMSG_CLOEXEC);
    boolean hasDescriptor =
        message.get(JAVA_LONG, CONTROL_LENGTH_OFFSET) >= CONTROL_BYTES
            && message.get(JAVA_INT, CONTROL_OFFSET + 12) == SCM_RIGHTS;
    return new Received(
        length, hasDescriptor ? message.get(JAVA_INT, CONTROL_OFFSET + 16) : NO_DESCRIPTOR);
  }

  /** Ends the stream, and with it any other thread's wait on it. */
  public void shutDown() {
    Syscall.SHUTDOWN.callUnchecked(fd, SHUT_RDWR, 0, 0);
  }

  @Override
  public void close() {
    Io.close(fd);
  }

  private static MemorySegment message(MemorySegment bytes) {
    var message = Scratch.struct();
    message.set(JAVA_LONG, 16, message.address() + VECTOR_OFFSET);
    message.set(JAVA_LONG, 24, 1);
    message.set(JAVA_LONG, 32, message.address() + CONTROL_OFFSET);
    message.set(JAVA_LONG, CONTROL_LENGTH_OFFSET, CONTROL_BYTES);
    message.set(JAVA_LONG, VECTOR_OFFSET, bytes.address());
    message.set(JAVA_LONG, VECTOR_OFFSET + 8, bytes.byteSize());
    return message;
  }

  /** Goes through a descriptor of the folder, since an address holds only 107 bytes of path. */
  private static Descriptor attach(Syscall how, Path path) throws ErrnoException {
    try (var folder =
            Directories.open(
                Name.of(requireNonNull(path.getParent())), OpenFlags.PATH | OpenFlags.DIRECTORY);
        var socket = new Descriptor((int) Syscall.SOCKET.call(AF_UNIX, STREAM, 0))) {
      var address = Scratch.struct().asSlice(0, ADDRESS_BYTES);
      address.set(JAVA_SHORT, 0, (short) AF_UNIX);
      Name.ofDescriptor(folder.fd())
          .resolve(Name.of(requireNonNull(path.getFileName())))
          .copyTo(address.asSlice(Short.BYTES));
      how.call(socket.fd(), address.address(), ADDRESS_BYTES);
      return new Descriptor(socket.release());
    }
  }
}
