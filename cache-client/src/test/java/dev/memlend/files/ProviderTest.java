package dev.memlend.files;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.lang.reflect.Modifier;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemAlreadyExistsException;
import java.nio.file.FileSystemNotFoundException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Paths, URIs and settings, with an agent that is away. The e2e module reads from real ones. */
class ProviderTest {
  @TempDir Path home;

  /** Holds a port on which nothing listens. */
  private final Socket absentAgent = new Socket();

  private final Map<String, Object> settings = new HashMap<>();
  private Path origin;
  private URI uri;

  @BeforeEach
  void makeAnOrigin() throws IOException {
    origin = Files.createDirectory(home.resolve("my data"));
    uri = URI.create("memlend://" + origin.toUri().getRawPath());
    absentAgent.bind(new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 0));
    settings.put("volume", "test");
    settings.put("bypass", "never");
    settings.put("agents", "127.0.0.1:" + absentAgent.getLocalPort());
    settings.put("key-file", Files.writeString(home.resolve("key"), "k".repeat(32)));
  }

  @AfterEach
  void releaseThePort() throws IOException {
    absentAgent.close();
  }

  @Test
  void ordinaryFileCodeWorksOnTheOrigin() throws IOException {
    try (var fileSystem = open()) {
      Path root = fileSystem.getPath(origin.toString());
      Path file = Files.createDirectories(root.resolve("a/b")).resolve(Path.of("one.txt"));
      Files.writeString(file, "first\nsecond\n");
      Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-r-----"));
      Files.move(Files.copy(file, root.resolve("copy")), root.resolve("two.txt"));
      Path link = Files.createSymbolicLink(root.resolve("link"), root.relativize(file));
      Files.createFile(root.resolve("empty"));

      assertThat(Files.readAllLines(link)).containsExactly("first", "second");
      assertThat(Files.readAllBytes(root.resolve("empty"))).isEmpty();
      assertThat(link.toRealPath().equals(file.toRealPath())).isTrue();
      assertThat(Files.isSameFile(link, file)).isTrue();
      assertThat(Files.copy(file, home.resolve("exported"))).hasContent("first\nsecond");
      assertThat(Files.getPosixFilePermissions(origin.resolve("a/b/one.txt"))).hasSize(3);
      try (var texts = Files.newDirectoryStream(root, "*.txt");
          var tree = Files.walk(root)) {
        assertThat(texts.iterator().next().equals(root.resolve("two.txt"))).isTrue();
        assertThat(tree.map(path -> root.relativize(path).toString()))
            .containsExactlyInAnyOrder("", "a", "a/b", "a/b/one.txt", "two.txt", "link", "empty");
      }
      Files.delete(file);
      assertThatThrownBy(() -> Files.readString(link))
          .isInstanceOf(NoSuchFileException.class)
          .hasMessage(link.toString());
      assertThatThrownBy(() -> Files.readString(root)).hasMessageContaining("directory");
    }
  }

  @Test
  void aUriFindsItsFileWhileTheVolumeIsOpen() throws IOException {
    Files.writeString(origin.resolve("100% #1?"), "text");
    URI ofFile;
    try (var fileSystem = open()) {
      ofFile = fileSystem.getPath(origin.toString(), "100% #1?").toUri();

      assertThat(Path.of(ofFile).getFileSystem()).isSameAs(fileSystem);
      assertThat(Files.readString(Path.of(ofFile))).isEqualTo("text");
      assertThatThrownBy(this::open).isInstanceOf(FileSystemAlreadyExistsException.class);
    }
    assertThatThrownBy(() -> Path.of(ofFile)).isInstanceOf(FileSystemNotFoundException.class);
  }

  @Test
  void aNameThatIsNotTextReadsItsOwnFile() throws IOException {
    Files.writeString(Path.of(URI.create(origin.toUri() + "%FF")), "right");
    Files.writeString(Path.of(URI.create(origin.toUri() + "%EF%BF%BD")), "wrong");
    Files.writeString(origin.resolve("?"), "wrong");
    try (var _ = open()) {
      assertThat(Files.readString(Path.of(URI.create(uri + "%FF")))).isEqualTo("right");
    }
  }

  @Test
  void closedChannelsLeaveNoDescriptor() throws IOException {
    Files.writeString(origin.resolve("file"), "text");
    try (var _ = open()) {
      Files.readString(Path.of(uri).resolve("file"));
    }
    assertThat(
            new ProcessBuilder("ls", "-l", "/proc/" + ProcessHandle.current().pid() + "/fd/")
                .start()
                .getInputStream())
        .asString(UTF_8)
        .contains("->")
        .doesNotContain(origin.toString());
  }

  @ParameterizedTest
  @CsvSource({
    "volume, ' ', name is blank",
    "agents, '', HOST:PORT",
    "agents, 127.0.0.1:0, port that it printed",
    "local-cache, 64Mi, not a count of bytes",
    "local-cache, -1, must be >= 0",
    "mode, both, 'not one of [shared, exclusive]'",
    "admission, never, 'not one of [always, second-read]'",
    "bypass, always, 'not one of [auto, never]'",
    "encryption, no, 'not one of [true, false]'",
    "colour, blue, unknown setting 'colour'"
  })
  void aBadSettingIsNamed(String name, String value, String message) {
    settings.put(name, value);

    assertThatThrownBy(this::open)
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining(message);
  }

  @Test
  void aBadKeyOrOriginIsNamed() throws IOException {
    Files.writeString(home.resolve("key"), "short");
    assertThatThrownBy(this::open).hasMessageContaining("needs 32 or more");
    Files.delete(home.resolve("key"));
    assertThatThrownBy(this::open).hasMessageContaining("no key file");
    Files.delete(origin);
    assertThatThrownBy(this::open).isInstanceOf(NoSuchFileException.class);
    Files.createFile(origin);
    assertThatThrownBy(this::open).isInstanceOf(NotDirectoryException.class);
  }

  @Test
  void onlyTheDocumentedClassesArePublicOutsideTheInternalPackages() throws Exception {
    Path classes =
        Path.of(CachedVolume.class.getProtectionDomain().getCodeSource().getLocation().toURI());
    var visible = new ArrayList<String>();
    try (var files = Files.walk(classes)) {
      for (String file : files.map(path -> classes.relativize(path).toString()).toList()) {
        if (file.endsWith(".class") && !file.contains("$") && !file.contains("/client/internal/")) {
          var type =
              Class.forName(
                  file.replace(".class", "").replace('/', '.'), false, getClass().getClassLoader());
          if (Modifier.isPublic(type.getModifiers())) {
            visible.add(type.getSimpleName());
          }
        }
      }
    }
    assertThat(visible)
        .containsExactlyInAnyOrder(
            "CachedVolume",
            "CachedFileSystemProvider",
            "PageCache",
            "PageSource",
            "StandaloneClaim");
  }

  private FileSystem open() throws IOException {
    return FileSystems.newFileSystem(uri, settings);
  }
}
