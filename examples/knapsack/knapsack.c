/* Greedy knapsack. Usage: knapsack FILE CAPACITY, where each line of FILE is "weight value". */
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    FILE *items = argc == 3 ? fopen(argv[1], "r") : NULL;
    if (!items) {
        fputs("usage: knapsack FILE CAPACITY\n", stderr);
        return 2;
    }
    long room = atol(argv[2]), total = 0, packed = 0, weight, value;
    while (fscanf(items, "%ld %ld", &weight, &value) == 2) {
        if (weight <= room) {
            room -= weight;
            total += value;
            packed++;
        }
    }
    printf("{\"value\": %ld, \"packed\": %ld}\n", total, packed);
    return 0;
}
