using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Replay;

/// <summary>A block of the workspace and its live range: the first and the last step that use it.</summary>
internal sealed class Region(int size)
{
    public int Size => size;

    public int Address { get; set; } = -1;

    public int First { get; set; } = -1;

    public int Last { get; set; }
}

/// <summary>The place of a value. Its address is known only once the whole program has been laid out.</summary>
internal readonly record struct Location(Region Region, int Offset = 0)
{
    public int Address => Region.Address + Offset;

    public Location Plus(int entries) => new(Region, Offset + entries);
}

/// <summary>
/// Lays out a workspace: the constants, the inputs, and then the temporaries, which share memory when their live ranges
/// do not overlap.
/// </summary>
internal sealed class Memory
{
    private readonly List<(Region Region, double[] Values)> constants = [];
    private readonly List<Region> inputs = [];
    private readonly List<Region> temporaries = [];
    private int size;

    /// <summary>The storage needed for this many entries. Arrays are padded to whole vectors.</summary>
    public static int Padded(int length) =>
        length == Node.Open ? Program.MostDraws
        : length == 1 ? 1
        : Lanes.Blocks(length) * Lanes.Width;

    /// <summary>
    /// Allocates a constant. Its padding repeats the last value, so that it cannot send a kernel down a slow path.
    /// </summary>
    public Location Constant(int length, Func<int, double> entry)
    {
        var values = new double[Padded(length)];
        for (var i = 0; i < values.Length; i++)
            values[i] = entry(Math.Min(i, length - 1));
        constants.Add((new(values.Length), values));
        return new(constants[^1].Region);
    }

    public Location Input(int length)
    {
        inputs.Add(new(Math.Max(Padded(length), Lanes.Width)));
        return new(inputs[^1]);
    }

    public Location Temporary(int room)
    {
        temporaries.Add(new(room));
        return new(temporaries[^1]);
    }

    /// <summary>
    /// Extends to the end of a loop the live range of each value that is made before it and used in it, since every
    /// iteration needs that value.
    /// </summary>
    public void KeepThrough(int firstStep, int lastStep)
    {
        foreach (var region in temporaries)
            if (region.First < firstStep && region.Last >= firstStep)
                region.Last = Math.Max(region.Last, lastStep);
    }

    /// <summary>Gives every region its address. It returns the workspace's constants and its length.</summary>
    public (double[] Constants, int Size) LayOut(int steps)
    {
        constants.ForEach(each => Append(each.Region, isArray: true));
        constants.ForEach(each => Append(each.Region, isArray: false));
        var values = new double[size];
        foreach (var (region, own) in constants)
            own.CopyTo(values, region.Address);
        inputs.ForEach(region => Append(region, isArray: true));

        var (born, dead) = (new List<Region>?[steps + 1], new List<Region>?[steps + 1]);
        foreach (var region in temporaries)
        {
            (born[region.First] ??= []).Add(region);
            (dead[region.Last] ??= []).Add(region);
        }
        var free = new Dictionary<int, Stack<int>>();
        for (var step = 0; step < steps; step++)
        {
            foreach (var region in born[step] ?? [])
            {
                if (free.GetValueOrDefault(region.Size)?.TryPop(out var address) is true)
                    region.Address = address;
                else
                    Append(region, region.Size >= Lanes.Width);
            }
            foreach (var region in dead[step] ?? [])
                (free.TryGetValue(region.Size, out var own) ? own : free[region.Size] = []).Push(region.Address);
        }

        // The last vector of a slice may reach past the end of its array.
        return (values, size + Lanes.Width);
    }

    private void Append(Region region, bool isArray)
    {
        if (region.Size >= Lanes.Width != isArray)
            return;
        region.Address = isArray ? Lanes.Blocks(size) * Lanes.Width : size;
        size = checked(region.Address + region.Size);
    }
}
