<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.memlend</groupId>
    <artifactId>memlend</artifactId>
    <version>0.3.0</version>
  </parent>

  <artifactId>mount</artifactId>
  <description>What the node plugin and the sidecar share: FUSE mounts, their devices, and the hand-off socket.</description>

  <dependencies>
    <dependency>
      <groupId>dev.memlend</groupId>
      <artifactId>linux</artifactId>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-enforcer-plugin</artifactId>
        <executions>
          <execution>
            <id>module-boundary</id>
            <goals>
              <goal>enforce</goal>
            </goals>
            <configuration>
              <rules>
                <bannedDependencies>
                  <excludes>
                    <exclude>dev.memlend</exclude>
                    <exclude>io.fabric8</exclude>
                    <exclude>io.grpc</exclude>
                  </excludes>
                  <includes>
                    <include>dev.memlend:linux</include>
                  </includes>
                </bannedDependencies>
              </rules>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
