using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace UnbiasedCso.IO;

/// <summary>
/// Stores a checkpoint in a file: backtest.checkpoint for a backtest, or solver.checkpoint for a solver. Format 1 is
/// little-endian: the bytes UCSOCKPT, an int32 version, the data's fingerprint, an int32 count of name and value pairs
/// and those pairs, a byte that is 1 when finished, an int32 count of doubles and those doubles, and then the SHA-256
/// of all that. Strings are UTF-8 after a 7-bit encoded length.
/// </summary>
/// <param name="folder">Where the file is.</param>
/// <param name="resume">
/// Whether to resume from the file. If not, an unfinished checkpoint is copied to a name that ends in .previous before
/// it is replaced.
/// </param>
public sealed class CheckpointFile(OutputFolder folder, bool resume = true) : ICheckpointStore
{
    private const int Version = 1;

    private bool hasSaved;

    private static ReadOnlySpan<byte> Magic => "UCSOCKPT"u8;

    private string Name { get; init; } = "backtest.checkpoint";

    private string Remedy { get; init; } = "Run without --resume to start again.";

    /// <summary>The store for <see cref="SolverOptions.Checkpoint"/>.</summary>
    public static CheckpointFile ForSolver(OutputFolder folder, bool resume = true) =>
        new(folder, resume) { Name = "solver.checkpoint", Remedy = "Pass resume: false to start again." };

    /// <inheritdoc/>
    public Checkpoint? Load() => resume ? Read() : null;

    /// <inheritdoc/>
    public void Save(Checkpoint checkpoint)
    {
        if (!resume && !hasSaved && HoldsUnfinishedWork())
            folder.Write($"{Name}.previous", stream => stream.Write(File.ReadAllBytes(folder.PathOf(Name))));
        hasSaved = true;

        using var content = new MemoryStream();
        using var writer = new BinaryWriter(content);
        writer.Write(Magic);
        writer.Write(Version);
        writer.Write(checkpoint.Data);
        writer.Write(checkpoint.Settings.Count);
        foreach (var text in checkpoint.Settings.SelectMany(setting => new[] { setting.Key, setting.Value }))
            writer.Write(text);
        writer.Write(checkpoint.IsFinished);
        writer.Write(checkpoint.State.Length);
        writer.Write(MemoryMarshal.AsBytes(checkpoint.State.Span));
        writer.Write(SHA256.HashData(content.GetBuffer().AsSpan(0, (int)content.Length)));
        folder.Write(Name, content.WriteTo);
    }

    private bool HoldsUnfinishedWork()
    {
        try
        {
            return Read() is { IsFinished: false };
        }
        catch (CheckpointException)
        {
            return true;
        }
    }

    private Checkpoint? Read()
    {
        var path = folder.PathOf(Name);
        CheckpointException Refused(string reason) => new($"The checkpoint '{path}' {reason}. {Remedy}");
        try
        {
            if (!File.Exists(path))
                return null;
            var bytes = File.ReadAllBytes(path);
            var length = bytes.Length - SHA256.HashSizeInBytes;
            if (length < Magic.Length + sizeof(int) || !bytes.AsSpan().StartsWith(Magic))
                throw Refused("is damaged: it is cut short, or is not a checkpoint");
            if (!SHA256.HashData(bytes.AsSpan(0, length)).SequenceEqual(bytes.AsSpan(length)))
                throw Refused("is damaged: its checksum does not match");

            using var reader = new BinaryReader(new MemoryStream(bytes, Magic.Length, length - Magic.Length));
            if (reader.ReadInt32() is var version and not Version)
                throw Refused(Invariant($"has format {version}, and this version reads format {Version}"));
            int Count(int bytesEach) =>
                reader.ReadInt32() is >= 0 and var count && count <= length / bytesEach
                    ? count
                    : throw new FormatException();
            return new(
                reader.ReadString(),
                Enumerable.Range(0, Count(2)).ToDictionary(_ => reader.ReadString(), _ => reader.ReadString()),
                reader.ReadBoolean(),
                MemoryMarshal
                    .Cast<byte, double>(reader.ReadBytes(sizeof(double) * Count(sizeof(double))).AsSpan())
                    .ToArray()
            );
        }
        catch (Exception exception) when (exception is FormatException or ArgumentException)
        {
            throw Refused("is damaged: its parts do not fit together");
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            throw Refused($"cannot be read ({exception.Message.TrimEnd('.')})");
        }
    }
}
