package dev.memlend.cli.warm;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FileSelectionTest {
  @TempDir Path outside;
  private Path volume;

  @BeforeEach
  void makeFiles() throws IOException {
    volume = Files.createDirectory(outside.resolve("volume"));
    Files.writeString(outside.resolve("secret"), "no");
    for (String name : List.of("a/1", "a/b/2", "a-b/3", "blobs/4", "$(HOME) *+%41/données")) {
      Path file = VolumePaths.resolve(volume, name);
      Files.createDirectories(file.getParent());
      Files.writeString(file, name);
    }
  }

  @Test
  void pathsThatOverlapAreReadOnce() throws IOException {
    assertThat(files("a/b", "/a/", "./a", "a-b"))
        .containsExactlyInAnyOrder("a/1", "a/b/2", "a-b/3");
    assertThat(files()).hasSize(5);
  }

  @Test
  void aNameThatExistsIsNoGlob() throws IOException {
    assertThat(files("$(HOME) *+%41")).containsExactly("$(HOME) *+%41/données");
  }

  @Test
  void aGlobTakesTheFilesAndFoldersThatItMatches() throws IOException {
    assertThat(files("a*")).containsExactlyInAnyOrder("a/1", "a/b/2", "a-b/3");
    assertThat(files("*/?", "a/1")).containsExactlyInAnyOrder("a/1", "a/b/2", "a-b/3", "blobs/4");
    assertThat(files("/**/[2-3]")).containsExactlyInAnyOrder("a/b/2", "a-b/3");
    assertThat(files("{a,blobs}/[!b]")).containsExactlyInAnyOrder("a/1", "blobs/4");
    assertThat(files("*/donn?es")).containsExactly("$(HOME) *+%41/données");
    assertThat(files("a/*/")).contains("a/b/2");
  }

  @Test
  void aGlobThatMatchesNothingOrIsMalformedIsNamed() {
    assertThatThrownBy(() -> files("a", "a/*.bin"))
        .isInstanceOf(PermanentFailureException.class)
        .hasMessageContaining("No file matches 'a/*.bin'");
    assertThatThrownBy(() -> files("{a")).hasMessageContaining("unmatched braces");
    assertThatThrownBy(() -> files("../*")).hasMessageContaining("leads out of the volume");
  }

  @Test
  void linksAreFollowedOnlyToFilesInTheVolume() throws IOException {
    Files.createSymbolicLink(volume.resolve("a/model"), Path.of("../blobs/4"));
    Files.createSymbolicLink(volume.resolve("a/revision"), Path.of("../blobs/4"));
    Files.createSymbolicLink(volume.resolve("a/again"), Path.of("1"));
    Files.createSymbolicLink(volume.resolve("a/out"), outside.resolve("secret"));
    Files.createSymbolicLink(volume.resolve("a/up"), outside);
    Files.createSymbolicLink(volume.resolve("a/loop"), Path.of("loop"));

    assertThat(files("a")).containsExactlyInAnyOrder("a/1", "a/b/2", "blobs/4");
    for (String path : List.of("a/out", "a/up", "a/up/secret", "../secret")) {
      assertThatThrownBy(() -> files(path)).hasMessageContaining("leads out of the volume");
    }
  }

  private List<String> files(String... paths) throws IOException {
    var names = new ArrayList<String>();
    FileSelection.of(volume, List.of(paths)).walk((file, _) -> names.add(file.toString()));
    return names;
  }
}
