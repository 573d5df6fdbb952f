using System.Security.Cryptography;
using System.Text;
using UnbiasedCso.IO;

namespace UnbiasedCso.Testing;

/// <summary>
/// A parser that we wrote, and inputs to start from. It may refuse any bytes, and throw nothing else.
/// </summary>
internal sealed record FuzzTarget(Action<byte[], string> Read, byte[][] Seeds)
{
    /// <summary>Reads the bytes, with a folder for any file that this needs.</summary>
    public void Try(byte[] bytes, string folder) => FuzzTargets.MayRefuse(() => Read(bytes, folder));
}

internal static class FuzzTargets
{
    private static readonly Market Small = Market.Simulated(3, 30);
    private static readonly BacktestOptions Short = new()
    {
        Days = 4,
        Rebalance = 2,
        Portfolio = new()
        {
            Chains = 1,
            Warmup = 0,
            Iterations = 8,
        },
    };

    public static IReadOnlyDictionary<string, FuzzTarget> All { get; } =
        new Dictionary<string, FuzzTarget>
        {
            ["numbers"] = new(
                (bytes, _) => ReadNumber(Encoding.UTF8.GetString(bytes)),
                Texts("1.5", "(1,234.50)", "US$ 1 234,5", "-1e-3%", "12,34,567", "#N/A")
            ),
            ["dates"] = new(
                (bytes, _) => ReadTable([.. "Date;A\n"u8, .. bytes, .. ";1\n2024-01-15;2"u8]),
                Texts(
                    "2024-01-16",
                    "Tue, 16th Jan 2024",
                    "16.01.24",
                    "2024-01-16T23:00:00Z",
                    "1705363200000",
                    "1.7E+18",
                    "45306",
                    "2024Q1"
                )
            ),
            ["layouts"] = new(
                (bytes, _) => ReadTable(bytes),
                Texts(
                    "Date,A,B\n2024-01-15,1.5,7\n2024-01-16,2.5,\"8\"",
                    "date;ticker;close\n15.01.2024;A;1,5\n16.01.2024;B;2,5",
                    "Price,Close,,Open,\nTicker,A,B,A,B\n2024-01-15,1,2,3,4",
                    ",2024-01-15,2024-01-16\nA,1.5,2.5\nB,7,8",
                    "A,,B,\nDate,PX_LAST,Date,PX_LAST\n2024-01-15,1.5,2024-01-16,8",
                    "t,y\n1,0.5\n2,NA\n4,-1",
                    "h,level,cost\n1,0,1\n0.5,1,2",
                    string.Concat(
                        Enumerable
                            .Range(10, 21)
                            .Select(day => $"2024.01.{day},00:00,{day},{day + 2},{day - 1},{day + 1},900\n")
                    )
                )
            ),
            ["side-files"] = new(
                ReadSideFiles,
                Texts(
                    "asset,weight\nA,0.5\nB,50%",
                    "A;x\nB;y",
                    "name,min,max\nA,,0.3\nx,0.1,",
                    "#,Symbol,Qty,Price\n1,SIM01,5,$2\n2,cash,7,\n,Total,12,",
                    ",Limit\nname,Upper,Lower\n,%,bps\nsim02,5,1",
                    "asset,sector,share\nSIM01,x,1\nSIM02,y,100%"
                )
            ),
            ["checkpoints"] = new(Resume, [FirstCheckpoint()]),
        };

    public static void MayRefuse(Action read)
    {
        try
        {
            read();
        }
        catch (InvalidInputException)
        {
            // A refusal is a right answer.
        }
    }

    private static byte[][] Texts(params string[] texts) => Array.ConvertAll(texts, Encoding.UTF8.GetBytes);

    private static void ReadNumber(string cell)
    {
        if (NumberSpelling.TryParse(cell, out var value) && (!double.IsFinite(value) || NumberSpelling.IsMissing(cell)))
            throw new InvalidOperationException($"'{cell}' was read as {value}.");
    }

    private static void ReadTable(byte[] bytes)
    {
        MayRefuse(() => PriceFiles.Parse(new MemoryStream(bytes), "f").ToMarket());
        MayRefuse(() => PriceFiles.Parse(new MemoryStream(bytes), "f", new() { Input = InputKind.Returns }).ToMarket());
        MayRefuse(() => SeriesFiles.Parse(new MemoryStream(bytes), "f"));
    }

    private static void ReadSideFiles(byte[] bytes, string folder)
    {
        var path = Path.Combine(folder, "side.csv");
        File.WriteAllBytes(path, bytes);
        MayRefuse(() => SideFiles.Holdings(path));
        MayRefuse(() => SideFiles.Groups(path));
        MayRefuse(() => SideFiles.Limits(path));
        MayRefuse(() => SideFiles.ExpectedReturns(path));
        var kinds = Enum.GetValues<SideFileKind>();
        var kind = kinds[bytes.Length % kinds.Length];
        MayRefuse(() => SideFiles.Read(new Dictionary<SideFileKind, string> { [kind] = path }, Small));
        MayRefuse(() => ReplicateFiles.Read(path));
    }

    /// <summary>The bytes get a right checksum, or no change would get past it.</summary>
    private static void Resume(byte[] bytes, string folder)
    {
        File.WriteAllBytes(Path.Combine(folder, "backtest.checkpoint"), [.. bytes, .. SHA256.HashData(bytes)]);
        var stored = new CheckpointFile(OutputFolder.Open(folder)).Load();
        Backtest.Run(Small, Short, new() { Threads = 1 }, new Store(stored, _ => { }));
    }

    private static byte[] FirstCheckpoint()
    {
        var saved = new List<Checkpoint>();
        Backtest.Run(Small, Short, new() { Threads = 1 }, new Store(null, saved.Add));
        var folder = Directory.CreateTempSubdirectory("ucso-");
        new CheckpointFile(OutputFolder.Open(folder.FullName)).Save(saved[0]);
        var bytes = File.ReadAllBytes(Path.Combine(folder.FullName, "backtest.checkpoint"));
        folder.Delete(recursive: true);
        return bytes[..^SHA256.HashSizeInBytes];
    }

    private sealed class Store(Checkpoint stored, Action<Checkpoint> save) : ICheckpointStore
    {
        public Checkpoint Load() => stored;

        public void Save(Checkpoint checkpoint) => save(checkpoint);
    }
}
